package main

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"time"

	"github.com/pion/rtp/codecs"

	"example.org/mpsd/ingest"
)

const (
	frameRate  = 30
	period     = time.Second / frameRate
	clipFrames = 300
	groupSize  = 30

	// Each picture shows its number in binary, in blocks along its top edge.
	// That is how a peer's output is matched with what was sent.
	numberBits, numberBlock = 10, 16
)

// clip is H.264 with no B-frames, cut into RTP payloads.
type clip struct {
	path     string
	payloads [][][]byte // by frame
	rates    values     // frames a second that one CPU has decoded from the file
}

func (b *bench) loadClip(width, height, kilobits int) (*clip, error) {
	c := &clip{path: b.path(fmt.Sprintf("%dx%d.mp4", width, height))}
	if _, err := os.Stat(c.path); err != nil {
		scene := fmt.Sprintf("testsrc2=size=%dx%d:rate=%d,noise=alls=5:allf=t[scene];"+
			"color=size=%dx%d:rate=%[3]d,format=yuv420p,geq=lum='16+219*mod(floor(N/pow(2,floor(X/%[5]d))),2)':cb=128:cr=128:a=255[number];[scene][number]overlay",
			width, height, frameRate, numberBits*numberBlock, numberBlock)
		_, err := b.finish(anyCPU, "ffmpeg", "-v", "error", "-filter_complex", scene, "-frames:v", fmt.Sprint(clipFrames), "-c:v", "libx264",
			"-preset", "veryfast", "-b:v", fmt.Sprint(kilobits, "k"), "-g", fmt.Sprint(groupSize), "-sc_threshold", "0", "-bf", "0", c.path)
		if err != nil {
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

func (c *clip) Frame(f ingest.Frame) {
	c.payloads = append(c.payloads, new(codecs.H264Payloader).Payload(1400, bytes.Clone(f.Data)))
}
func (*clip) Pause()       {}
func (*clip) Notice(error) {}

// readNumber reads a picture's number from one row of its luma.
func readNumber(row []byte) (n int) {
	for bit := range numberBits {
		n |= int(row[bit*numberBlock+numberBlock/2]>>7) << bit
	}
	return n
}

// measureRate adds to c.rates how many frames a second ffmpeg decodes from the
// file, on the lane, without its start-up.
func (b *bench) measureRate(c *clip) error {
	var cpu [2]time.Duration
	for i, loops := range []string{"0", "2"} {
		p, err := b.finish(b.lane, "ffmpeg", "-v", "error", "-threads", "1", "-stream_loop", loops, "-i", c.path, "-f", "null", "-")
		if err != nil {
			return err
		}
		cpu[i] = p.cpu
	}
	c.rates = append(c.rates, 2*clipFrames/(cpu[1]-cpu[0]).Seconds())
	return nil
}

// fileRate returns the median of the first rates, by which all loads are set.
func (b *bench) fileRate(c *clip) (rate float64, err error) {
	const first = 3
	for len(c.rates) < first && err == nil {
		err = b.measureRate(c)
	}
	return c.rates[:min(first, len(c.rates))].median(), err
}
