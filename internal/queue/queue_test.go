package queue

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/shm"
	"example.org/mpsd/scheduler"
)

var kinds = map[byte]scheduler.Kind{'I': scheduler.Key, 'P': scheduler.Reference, 'B': scheduler.Disposable}

// rig plays the source, the dispatcher and the decoder. A frame's timestamp is its place in the order of arrival.
type rig struct {
	*Queue
	t *testing.T
	// outcomes has an entry for each frame that has arrived, which is empty until the frame has left.
	outcomes []string
}

func newRig(t *testing.T) *rig { return &rig{Queue: New(100, new(shm.ShedTable)), t: t} }

// push adds a frame. Its type may be followed by marks: ! is damaged, ~ follows a loss, < is leading, and - is shed.
func (r *rig) push(frame string) {
	job := Job{Frame: ingest.Frame{
		Timestamp: int64(len(r.outcomes)),
		Kind:      kinds[frame[0]],
		AfterLoss: strings.Contains(frame, "~"),
		Leading:   strings.Contains(frame, "<"),
	}}
	if strings.Contains(frame, "!") {
		job.DropReason = report.Damaged
	}
	r.outcomes = append(r.outcomes, "")
	r.Push(&job)
	if strings.Contains(frame, "-") {
		r.shed.Shed(job.Seq, scheduler.Overload)
	}
	r.collect()
}

func (r *rig) leave(timestamp int64, outcome report.Outcome) {
	if r.outcomes[timestamp] != "" {
		r.t.Errorf("frame %d left twice: %s, and then %v", timestamp, r.outcomes[timestamp], outcome)
	}
	r.outcomes[timestamp] = outcome.String()
}

func (r *rig) collect() {
	for _, row := range r.TakeDropped() {
		r.leave(row.Timestamp, row.Outcome)
	}
}

// decodeNext grants the first job that is not doomed, and reports whether there was one.
func (r *rig) decodeNext() bool {
	r.Sweep()
	defer r.collect()
	if r.Len() == 0 {
		return false
	}
	job, _, _ := r.Start(r.jobs[0].Seq)
	r.Finish(&job)
	if job.DropReason == report.Decoded {
		r.leave(job.Timestamp, report.Decoded)
	}
	return true
}

func (r *rig) decodeAll() {
	for r.decodeNext() {
	}
}

func TestOutcomesFollowTheReferenceChain(t *testing.T) {
	for frames, want := range map[string]string{
		"I P B":        "decoded decoded decoded",
		"P B I P":      "no_reference no_reference decoded decoded",
		"I B- P":       "decoded overload decoded",
		"I P- P I P":   "decoded overload no_reference decoded decoded",
		"I P! B I":     "decoded damaged no_reference decoded",
		"I B! P":       "decoded damaged decoded",
		"I P!- P":      "decoded damaged no_reference",
		"I P~ P I":     "decoded no_reference no_reference decoded",
		"I B~! P":      "decoded damaged no_reference",
		"I P I B< P":   "decoded decoded decoded decoded decoded",
		"I P- I B< P":  "decoded overload decoded no_reference decoded",
		"I P I- B< P ": "decoded decoded overload no_reference no_reference",
	} {
		r := newRig(t)
		for frame := range strings.FieldsSeq(frames) {
			r.push(frame)
		}
		r.decodeAll()
		if got := strings.Join(r.outcomes, " "); got != want {
			t.Errorf("%s: got %s, want %s", frames, got, want)
		}
	}
}

func TestAFrameThatFindsTheQueueFullBreaksTheChainOnlyIfOthersDependOnIt(t *testing.T) {
	for overflow, want := range map[string]string{"B": "decoded", "P": "no_reference", "B~": "no_reference"} {
		r := newRig(t)
		for range shm.QueueDepth {
			r.push("I")
		}
		r.push(overflow)
		r.decodeAll()
		r.push("P")
		r.decodeAll()
		if got := r.outcomes[shm.QueueDepth-1:]; !slices.Equal(got, []string{"decoded", "queue_full", want}) {
			t.Errorf("%s: the last outcomes are %v, want the last to be %s", overflow, got, want)
		}
	}
}

func TestEachJobIsPostedOnceAndDoomedOnesNever(t *testing.T) {
	r := newRig(t)
	var posted []uint64
	for _, frame := range []string{"I", "P!", "I"} {
		r.push(frame)
		for job := r.Post(); job != nil; job = r.Post() {
			posted = append(posted, job.Seq)
		}
	}
	if !slices.Equal(posted, []uint64{100, 102}) || r.Posted() != 3 {
		t.Errorf("posted %v, and the count is %d", posted, r.Posted())
	}
	r.decodeAll()
	if r.Posted() != 0 {
		t.Errorf("an empty queue has %d posted jobs", r.Posted())
	}
}

func TestOnlyTheFirstJobStartsAndItStaysUntilItIsFinished(t *testing.T) {
	r := newRig(t)
	r.push("I")
	r.push("P")
	if _, _, ok := r.Start(101); ok {
		t.Error("the second job started before the first")
	}
	job, resuming, _ := r.Start(100)
	if !resuming {
		t.Error("the first key frame does not count as resuming")
	}
	r.shed.Shed(100, scheduler.Stale)
	r.Sweep()
	if r.Len() != 2 {
		t.Fatal("a job was dropped while it was being decoded")
	}
	r.Finish(&job)
	job, resuming, ok := r.Start(101)
	if !ok || resuming || job.DropReason != report.Decoded {
		t.Errorf("the second job: started %v, resuming %v, %v", ok, resuming, job.DropReason)
	}
	job.DropReason = report.Corrupt
	job.ReleasedAt = time.Second
	r.Finish(&job)
	if row := r.TakeDropped()[0]; row.Outcome != report.Corrupt || row.Arrival != time.Second {
		t.Errorf("the row is %+v, want that of the job as it was given back", row)
	}
	if !r.AwaitsKeyFrame() {
		t.Error("a reference frame that failed to decode left the chain whole")
	}
}

func TestARowHasTheJobsDeadline(t *testing.T) {
	job := Job{Frame: ingest.Frame{Timestamp: 9, Type: 'P', Size: 70}, ReleasedAt: time.Second, Period: time.Minute}
	want := report.Frame{
		Timestamp: 9, Type: 'P', Bytes: 70, Arrival: time.Second, Deadline: 61 * time.Second, Outcome: report.Stale,
	}
	if got := job.Row(report.Stale); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestEveryFrameLeavesOnceAndNoneIsDecodedWithoutItsReferences(t *testing.T) {
	frames := []string{"I", "P", "P", "P", "B", "B", "P!", "P-", "B-", "I-", "P~"}
	for seed := range uint64(50) {
		random := rand.New(rand.NewPCG(seed, 0))
		r := newRig(t)
		var sent []string
		for range 200 {
			sent = append(sent, frames[random.IntN(len(frames))])
			r.push(sent[len(sent)-1])
			if random.IntN(3) > 0 {
				r.decodeNext()
			}
		}
		r.DropAll(report.Shutdown)
		r.collect()

		intact := false
		for i, frame := range sent {
			decoded := r.outcomes[i] == "decoded"
			intact = frame[0] == 'I' || intact && frame != "P~"
			if r.outcomes[i] == "" || decoded && !intact {
				t.Fatalf("seed %d: frame %d (%s) has the outcome %q", seed, i, frame, r.outcomes[i])
			}
			intact = intact && (decoded || frame[0] == 'B')
		}
	}
}
