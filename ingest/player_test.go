package ingest_test

import (
	"encoding/hex"
	"runtime"
	"slices"
	"testing"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/picture"
	"example.org/mpsd/internal/queue"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/shm"
	"example.org/mpsd/internal/testkit"
	"example.org/mpsd/memregions"
)

// playback is what became of a stream's frames.
type playback struct {
	outcomes map[report.Outcome]int
	// checksums holds the MD5 of each picture that counts as decoded.
	checksums []string
}

// player takes frames through the queue and the producer that a run has, with no scheduler in between.
type player struct {
	playback
	t        testing.TB
	threads  int
	memory   *memregions.Regions
	queue    *queue.Queue
	producer *picture.Producer
}

func playFrames(t testing.TB, threads int, frames []ingest.Frame) playback {
	t.Helper()
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	p := &player{
		playback: playback{outcomes: map[report.Outcome]int{}},
		t:        t,
		threads:  threads,
		memory:   memregions.New(256 << 20),
		queue:    queue.New(0, new(shm.ShedTable)),
		producer: picture.NewProducer(threads, rt.Now),
	}
	for _, frame := range frames {
		job := queue.Job{Frame: frame}
		if frame.Fault != ingest.Intact {
			job.DropReason = report.Damaged
		}
		p.queue.Push(&job)
		if job, resuming, ok := p.queue.Start(job.Seq); ok {
			p.decode(&job, resuming)
			p.queue.Finish(&job)
		}
		for _, row := range p.queue.TakeDropped() {
			p.outcomes[row.Outcome]++
		}
	}
	p.take(p.producer.Close())
	testkit.Must(t, p.memory.Close())
	return p.playback
}

func (p *player) decode(job *queue.Job, resuming bool) {
	switch {
	case job.DropReason != report.Decoded:
		return
	case !p.producer.Accepts(job.Format):
		p.take(p.producer.Close())
		decoder, err := picture.OpenFFmpeg(job.Format, picture.FFmpegOptions{Memory: p.memory, Threads: p.threads})
		testkit.Must(p.t, err)
		p.producer.Open(decoder, job.Format)
	case resuming:
		p.take(p.producer.Drain())
	}
	output, err := p.producer.Decode(&job.Frame, job.Seq, job.Row(report.Decoded))
	if err != nil {
		job.DropReason = report.Corrupt
	}
	p.take(output)
}

func (p *player) take(output *picture.Output) {
	for _, result := range output.Results {
		p.outcomes[result.Row.Outcome]++
		if result.Picture.Picture != nil {
			sum := result.Picture.MD5()
			p.checksums = append(p.checksums, hex.EncodeToString(sum[:]))
			result.Picture.Release()
		}
	}
	if output.LostReferences {
		p.queue.BreakChain()
	}
}

// wrong counts the decoded pictures that the clean stream does not have.
func (p playback) wrong(clean []string) int {
	isRight := func(sum string) bool { return slices.Contains(clean, sum) }
	return len(slices.DeleteFunc(slices.Clone(p.checksums), isRight))
}

// framesOfFile reads a whole file as fast as it can.
func framesOfFile(t *testing.T, path string) []ingest.Frame {
	t.Helper()
	var frames frameList
	testkit.Must(t, play(t, path, &frames, ingest.Options{Unpaced: true}))
	return frames
}

// encode makes a small clip. The extension of the name chooses its container.
func encode(t *testing.T, name string, options ...string) string {
	t.Helper()
	path := testkit.WriteFile(t, name, nil)
	const scene = "testsrc2=size=160x96:rate=25,fade=in:0:10" // A fade makes encoders use weights.
	input := []string{"-f", "lavfi", "-i", scene, "-frames:v", "60", "-threads", "1"}
	testkit.FFmpeg(t, slices.Concat(input, options, []string{path})...)
	return path
}

// rewrite returns the path of a raw stream that has the given frames.
func rewrite(t *testing.T, name string, frames []ingest.Frame) string {
	var stream []byte
	for _, f := range frames {
		stream = append(stream, f.Data...)
	}
	return testkit.WriteFile(t, name, stream)
}
