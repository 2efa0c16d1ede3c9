package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log"
	"slices"
	"sync"
	"time"

	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/rt"
)

// A trial sends for the time of warmUp, and then counts the frames of a window.
const (
	warmUp        = 2500 * time.Millisecond
	defaultWindow = 5 * time.Second
)

// This hard task takes half the lane.
const (
	hardCost   = 10 * time.Millisecond
	hardPeriod = 20 * time.Millisecond
)

// trial is one contender with one load.
type trial struct {
	contender contender
	clip      *clip
	streams   int
	// work is the CPU time that a program spends on each picture, if the contender runs programs.
	work time.Duration
	// programs, if it is more than streams, is how many there are. Otherwise each stream has one.
	programs int
	// withHardTask puts a hard task of hardCost every hardPeriod on the lane.
	withHardTask bool
	// binary, if not empty, is the mpsd to run in place of the measured one.
	binary string
	// flags are further flags for mpsd, if that is the contender.
	flags []string
	// rtspTransport, if not empty, has mpsd play the streams by RTSP over that transport.
	rtspTransport string
	// substream, if not nil, is the clip of each camera's smaller rendition.
	substream *clip
	// warmUp and window, if not 0, take the place of the usual ones.
	warmUp, window time.Duration
	// beforeFrame, if not nil, is called ahead of each frame with its camera's index, and the time since the start.
	beforeFrame func(c *camera, index int, elapsed time.Duration)
	// during, if not nil, starts with the first frame, and its context ends with
	// the last. The trial waits for it to return.
	during func(context.Context) error
}

// label names the trial's contender in the log.
func (t trial) label() string { return cmp.Or(t.binary, string(t.contender)) }

// repeat runs the trials in turn, so that a noisy spell of the host hits them
// all. It returns the results of each trial at that trial's index.
func (b *bench) repeat(trials ...trial) ([]results, error) {
	all := make([]results, len(trials))
	for range b.repeats {
		for i, t := range trials {
			r, err := b.measure(t)
			if err != nil {
				return nil, err
			}
			all[i] = append(all[i], r)
		}
	}
	return all, nil
}

// measure runs a trial once.
func (b *bench) measure(t trial) (*result, error) {
	cameras, err := newCameras(t.streams, t.clip)
	if err != nil {
		return nil, err
	}
	decoder, err := b.startContender(t, cameras)
	if err != nil {
		return nil, err
	}
	receivers := []receiver{decoder}
	if t.withHardTask && t.contender != mpsd {
		hardLoad, err := b.startHardLoad(t.contender, decoder)
		if err != nil {
			return nil, err
		}
		receivers = append(receivers, hardLoad)
	}

	start := rt.Now()
	w := window{from: start + cmp.Or(t.warmUp, warmUp)}
	w.to = w.from + cmp.Or(t.window, defaultWindow)
	beforeFrame := func(c *camera) {
		if t.beforeFrame != nil {
			t.beforeFrame(c, slices.Index(cameras, c), rt.Now()-start)
		}
	}
	ctx, stopSending := context.WithCancel(b.ctx)
	var background sync.WaitGroup
	var duringErr error
	background.Go(func() { sendStreams(ctx, cameras, start, beforeFrame) })
	if t.during != nil {
		background.Go(func() { duringErr = t.during(ctx) })
	}

	r := &result{window: w}
	pids := decoder.pids()
	r.cpuLoad = cpuLoadDuring(w, pids)
	time.Sleep(2 * report.FreshAge) // The last frames of the window get their chance, under the same load.
	r.memory = memoryOf(pids)
	stopSending()
	background.Wait()

	pictures, summary, stopErr := stopAll(receivers, cameras)
	r.summary = summary
	r.countFrames(cameras, pictures, w)
	r.countResults(cameras, pictures, w)
	r.shown = showings(cameras, pictures)
	log.Printf("%s, %d streams: %.0f of %.0f frames a second fresh, median age %.1f ms, cpu %.1f%%",
		t.label(), t.streams, r.freshRate, r.sentRate, r.ages.median(), 100*r.cpuLoad)
	return r, cmp.Or(b.ctx.Err(), errors.Join(duringErr, stopErr))
}

// cpuLoadDuring sleeps until the window ends, and returns the fraction of it for which the processes ran.
func cpuLoadDuring(w window, pids []int) float64 {
	time.Sleep(w.from - rt.Now())
	before := cpuTimeOf(pids)
	time.Sleep(w.to - rt.Now())
	return float64(cpuTimeOf(pids)-before) / float64(w.length())
}

// stopAll returns the pictures of all the receivers, and the summary of the one that is mpsd, if any.
func stopAll(receivers []receiver, cameras []*camera) ([]picture, *report.Summary, error) {
	var pictures []picture
	var summary *report.Summary
	var errs []error
	for _, r := range receivers {
		itsPictures, itsSummary, err := r.stop(cameras)
		pictures = append(pictures, itsPictures...)
		summary = cmp.Or(itsSummary, summary)
		errs = append(errs, err)
	}
	return pictures, summary, errors.Join(errs...)
}

func hardTaskFlags() []string { return []string{"--hard", fmt.Sprintf("%v/%v", hardCost, hardPeriod)} }

// startContender starts the trial's contender, and returns once it listens.
func (b *bench) startContender(t trial, cameras []*camera) (r receiver, err error) {
	binary := cmp.Or(t.binary, b.binary)
	switch {
	case t.rtspTransport != "":
		return b.startOverRTSP(t, cameras)
	case t.substream != nil:
		r, err = b.startWithSubstreams(t, cameras)
	case t.contender.runsPrograms():
		r, err = b.startPrograms(t)
	case t.contender != mpsd:
		r, err = b.startPeer(t.contender, t.streams)
	case t.withHardTask:
		r, err = b.startMpsd(binary, t.streams, slices.Concat(hardTaskFlags(), t.flags)...)
	default:
		r, err = b.startMpsd(binary, t.streams, t.flags...)
	}
	if err != nil {
		return nil, err
	}
	return r, awaitListeners(t.streams)
}

// startHardLoad runs the hard task beside a peer, in an mpsd that has no streams.
func (b *bench) startHardLoad(peer contender, running receiver) (*mpsdRun, error) {
	hardLoad, err := b.startMpsd(b.binary, 0, hardTaskFlags()...)
	if err != nil {
		return nil, err
	}
	time.Sleep(time.Second) // It opens no port that would show when it has started.
	if peer == ffmpegDeadline || peer == ffmpegReclaiming {
		err = reserveLane(running, hardLoad, peer == ffmpegReclaiming)
	}
	return hardLoad, err
}

// awaitListeners waits until the ports of so many streams are bound, and then a
// little more for their owners to finish starting.
func awaitListeners(streams int) error {
	bound := 0
	err := await(func() bool {
		udpTable := readText("/proc/net/udp")
		for bound < streams && isListening(udpTable, portOf(bound)) {
			bound++
		}
		return bound == streams
	})
	if err != nil {
		return err
	}
	time.Sleep(300 * time.Millisecond)
	return nil
}
