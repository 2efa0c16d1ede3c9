package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"sync"
	"time"

	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/rt"
)

const (
	soakStreams = 16
	soakMinutes = 10
	// soakLoss is the fraction of packets that the cameras leave out.
	soakLoss = 0.005
)

// soak runs 16 streams for ten minutes with loss, restarts and changes of size,
// and fails if anything leaks. If a buffer is not given back, mpsd itself fails.
func (b *bench) soak(p *page) error {
	smaller, err := b.loadClip(480, 270, 300, groupSize)
	if err != nil {
		return err
	}
	cameras, err := newCameras(soakStreams, b.small)
	if err != nil {
		return err
	}
	for _, c := range cameras {
		c.loss = soakLoss
	}
	run, err := b.startMpsd(b.binary, soakStreams, "--hard", "3ms/30ms", "--http", httpAddress)
	if err != nil {
		return err
	}
	if err := awaitListeners(soakStreams); err != nil {
		return err
	}

	ctx, stopSending := context.WithCancel(b.ctx)
	var background sync.WaitGroup
	var hostLatencies samples
	var hostErr error
	background.Go(func() { hostLatencies, hostErr = b.hostLatencies(soakMinutes*time.Minute, 5*time.Millisecond) })
	background.Go(func() { sendStreams(ctx, cameras, rt.Now(), randomDisturbances(b.small, smaller)) })
	history := watchResources(ctx, p, run)
	stopSending()
	background.Wait()
	_, summary, err := run.stop(cameras)
	if err := cmp.Or(b.ctx.Err(), err, hostErr); err != nil {
		return err
	}

	writeSoakTotals(p, cameras, summary, hostLatencies)
	err = checkAccounting(summary.Streams)
	if leaks(history) || summary.Restarts > 0 {
		err = errors.Join(err, errors.New("something leaks, or the media process died"))
	}
	return err
}

// randomDisturbances returns a function to call before each frame of a camera.
// Now and then it restarts the camera, or switches it to one of the clips. The
// choices are the same in every run.
func randomDisturbances(clips ...*clip) func(*camera) {
	const (
		framesPerRestart = 30 * frameRate
		groupsPerSwitch  = 20
	)
	random := rand.New(rand.NewPCG(1, 1))
	return func(c *camera) {
		atKeyFrame := c.nextFrame%groupSize == 0
		switch {
		case random.IntN(framesPerRestart) == 0:
			c.restart(random)
		case atKeyFrame && random.IntN(groupsPerSwitch) == 0:
			c.clip = clips[random.IntN(len(clips))]
		}
	}
}

// resources is what mpsd holds at one moment.
type resources struct {
	// residentMiB covers both processes.
	residentMiB float64
	// controlHeapKiB is the anonymous memory of the control process, which never collects garbage.
	controlHeapKiB float64
	// goroutines are those of the media process.
	goroutines float64
	// descriptors covers both processes.
	descriptors int
}

func resourcesOf(run *mpsdRun) resources {
	pids := run.pids()
	return resources{
		residentMiB:    memoryOf(pids).resident,
		controlHeapKiB: numberAfter(procFile(run.Process.Pid, "status"), "RssAnon:"),
		descriptors:    countDescriptors(pids),
		goroutines:     numberAfter(fetch("http://"+httpAddress+"/metrics"), "go_goroutines "),
	}
}

// watchResources takes mpsd's resources at the end of each minute of the soak,
// and writes them as a table. It returns early if ctx is done.
func watchResources(ctx context.Context, p *page, run *mpsdRun) []resources {
	p.table("Soak: 16 streams with 0.5% loss, and a restart and a change of size every half minute or so",
		"minute", "resident MiB", "of that the control process's heap, KiB", "goroutines", "descriptors")
	var history []resources
	for minute := 1; minute <= soakMinutes && ctx.Err() == nil; minute++ {
		select {
		case <-time.After(time.Minute):
		case <-ctx.Done():
		}
		r := resourcesOf(run)
		history = append(history, r)
		p.row(minute, fmt.Sprintf("%.1f", r.residentMiB), r.controlHeapKiB, r.goroutines, r.descriptors)
	}
	return history
}

// leaks reports whether mpsd holds more at the end than it did once it was warm,
// after two minutes. The history has an entry for each minute, and at least four.
func leaks(history []resources) bool {
	const (
		memoryTolerance = 1.05
		spareHeapKiB    = 64
		spareGoroutines = 2
	)
	warm := history[1]
	last := history[len(history)-1]
	// Resident memory swings with the streams' sizes, so its reference is the peak of three minutes.
	warmPeak := max(warm.residentMiB, history[2].residentMiB, history[3].residentMiB)

	moreMemory := last.residentMiB > memoryTolerance*warmPeak
	moreHeap := last.controlHeapKiB > warm.controlHeapKiB+spareHeapKiB
	moreGoroutines := last.goroutines > warm.goroutines+spareGoroutines
	moreDescriptors := last.descriptors > warm.descriptors
	return moreMemory || moreHeap || moreGoroutines || moreDescriptors
}

// checkAccounting fails unless every frame that was received has been decoded or dropped.
func checkAccounting(streams []report.Stream) error {
	var errs []error
	for _, s := range streams {
		if s.Pending != 0 || s.Received != s.Decoded+s.Dropped {
			errs = append(errs, fmt.Errorf("frames are not accounted for: %+v", s))
		}
	}
	return errors.Join(errs...)
}

func writeSoakTotals(p *page, cameras []*camera, summary *report.Summary, hostLatencies samples) {
	sent := 0
	for _, c := range cameras {
		sent += len(c.sentAt)
	}
	var total report.Stream
	for _, s := range summary.Streams {
		total.Received += s.Received
		total.Decoded += s.Decoded
		total.Dropped += s.Dropped
	}
	fmt.Fprintf(p, "\nFrames: %d sent, %d received, %d decoded, %d dropped. Hard jobs: %d, %d missed.\n",
		sent, total.Received, total.Decoded, total.Dropped, summary.Hard[0].Jobs, summary.HardMissed())
	fmt.Fprintf(p, "The worst wake-up took %.1f ms, and cyclictest's %.1f ms.\n",
		summary.Lanes[0].LatencyMax, hostLatencies.max()/1e3)
}

// fetch returns the body at a URL, or "" if the request fails.
func fetch(url string) string {
	response, err := http.Get(url)
	if err != nil {
		return ""
	}
	defer response.Body.Close()
	body, _ := io.ReadAll(response.Body)
	return string(body)
}
