package main

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"os"
	"time"

	"github.com/pion/rtp/codecs"

	"example.org/mpsd/ingest"
)

const (
	frameRate   = 30
	framePeriod = time.Second / frameRate
	clipFrames  = 300
	// groupSize is the usual number of frames from one key frame to the next, and longGroupSize that of most cameras.
	groupSize     = 30
	longGroupSize = 60

	// maxPayload leaves room for the RTP, UDP and IP headers in an Ethernet frame.
	maxPayload = 1400
)

// Each picture shows its number in the clip, in a strip along its top edge. That
// is how a peer's output is matched with what was sent. The strip has a square
// block for each bit, the least significant first, which is white for a 1.
const (
	numberBits = 10
	blockSize  = 16
	stripWidth = numberBits * blockSize
)

// clip is H.264 with no B-frames, split into RTP payloads.
type clip struct {
	path      string
	groupSize int
	// frames holds the payloads of each frame.
	frames [][][]byte
	// fileRates has an entry for each measurement of how many frames a second one CPU decodes from the file.
	fileRates samples
}

// loadClip reads a clip from the output folder. If it is not there, ffmpeg makes it first.
func (b *bench) loadClip(width, height, kilobitsPerSecond, groupSize int) (*clip, error) {
	size := fmt.Sprintf("%dx%d", width, height)
	c := &clip{path: b.path(fmt.Sprintf("%s-%d.mp4", size, groupSize)), groupSize: groupSize}
	if _, err := os.Stat(c.path); err != nil {
		if err := b.encodeClip(c, size, kilobitsPerSecond); err != nil {
			return nil, err
		}
	}
	source, err := ingest.Open(c.path, ingest.Options{Unpaced: true})
	if err != nil {
		return nil, err
	}
	defer source.Close()
	return c, source.Run(context.Background(), c)
}

func (b *bench) encodeClip(c *clip, size string, kilobitsPerSecond int) error {
	scene := fmt.Sprintf("testsrc2=size=%s:rate=%d,noise=alls=5:allf=t", size, frameRate)
	// In the geq filter, N is the picture's number and X the column. Black is luma 16, and white is 16+219.
	strip := fmt.Sprintf("color=size=%dx%d:rate=%d,format=yuv420p,", stripWidth, blockSize, frameRate) +
		fmt.Sprintf("geq=lum='16+219*mod(floor(N/pow(2,floor(X/%d))),2)':cb=128:cr=128:a=255", blockSize)
	_, err := b.runToEnd(bothCPUs, "ffmpeg", "-v", "error",
		"-filter_complex", scene+"[scene];"+strip+"[number];[scene][number]overlay",
		"-frames:v", fmt.Sprint(clipFrames),
		"-c:v", "libx264", "-preset", "veryfast", "-b:v", fmt.Sprint(kilobitsPerSecond, "k"),
		"-g", fmt.Sprint(c.groupSize), "-sc_threshold", "0", "-bf", "0",
		c.path)
	return err
}

// Frame implements [ingest.Sink] by adding a frame to the clip.
func (c *clip) Frame(f ingest.Frame) {
	payloads := new(codecs.H264Payloader).Payload(maxPayload, bytes.Clone(f.Data))
	c.frames = append(c.frames, payloads)
}

func (*clip) Pause()       {}
func (*clip) Notice(error) {}

// readNumber reads a picture's number from a row of luma that crosses its strip.
func readNumber(row []byte) int {
	const midGrey = 128
	number := 0
	for bit := range numberBits {
		middleOfBlock := bit*blockSize + blockSize/2
		if row[middleOfBlock] >= midGrey {
			number |= 1 << bit
		}
	}
	return number
}

// measureFileRate returns how many frames a second ffmpeg decodes from the file
// on the lane, and adds that to c.fileRates. It takes the difference between
// three passes and one, so that ffmpeg's start-up does not count.
func (b *bench) measureFileRate(c *clip) (float64, error) {
	const extraPasses = 2
	decode := func(loops int) (*process, error) {
		return b.runToEnd(b.laneCPU, "ffmpeg", "-v", "error", "-threads", "1",
			"-stream_loop", fmt.Sprint(loops), "-i", c.path, "-f", "null", "-")
	}
	short, err := decode(0)
	if err != nil {
		return 0, err
	}
	long, err := decode(extraPasses)
	if err != nil {
		return 0, err
	}
	rate := extraPasses * clipFrames / (long.cpu - short.cpu).Seconds()
	c.fileRates = append(c.fileRates, rate)
	return rate, nil
}

// referenceRate returns the file rate by which all loads are set. It is the
// median of the first three, so that a load means the same in every section.
func (b *bench) referenceRate(c *clip) (float64, error) {
	const measurements = 3
	for len(c.fileRates) < measurements {
		if _, err := b.measureFileRate(c); err != nil {
			return 0, err
		}
	}
	return c.fileRates[:measurements].median(), nil
}

// streamsFor returns how many streams of the large clip make the given load on
// the lane, where 1 is all that it can decode.
func (b *bench) streamsFor(load float64) (int, error) {
	rate, err := b.referenceRate(b.large)
	if err != nil {
		return 0, err
	}
	return max(int(math.Round(load*rate/frameRate)), 1), nil
}
