package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log"
	"slices"
	"strings"
	"sync"
	"time"

	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/rt"
)

const (
	warmUp = 2500 * time.Millisecond
	window = 5 * time.Second

	hardCost, hardPeriod = 10 * time.Millisecond, 20 * time.Millisecond
)

// trial is one contender with one load.
type trial struct {
	who     string
	clip    *clip
	streams int
	hard    bool          // beside a hard task that takes half the CPU
	args    []string      // more for mpsd
	window  time.Duration // if not the usual

	during func(context.Context) error // runs from the first frame to the last
}

// result covers the frames sent inside the window.
type result struct {
	sent, fresh   float64 // a second
	ages, waits   values  // ms; a wait is an age less the decoding
	darkest       float64 // the most frames in a row of one stream that were not fresh
	cpu           float64 // of the lane, without a peer's hard load
	resident, pss float64 // MiB
	summary       *report.Summary
}

func (r *result) freshRate() float64 { return r.fresh }

// repeat runs the trials in turn, so that a noisy spell of the host hits all.
func (b *bench) repeat(trials ...trial) ([][]*result, error) {
	results := make([][]*result, len(trials))
	for range b.repeats {
		for i, t := range trials {
			r, err := b.measure(t)
			if err != nil {
				return nil, err
			}
			results[i] = append(results[i], r)
		}
	}
	return results, nil
}

func (b *bench) measure(t trial) (*result, error) {
	cameras, err := newCameras(t.streams, t.clip)
	if err != nil {
		return nil, err
	}
	receivers, err := b.startReceivers(t)
	if err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancel(b.ctx)
	from := rt.Now() + warmUp
	to := from + cmp.Or(t.window, window)
	var beside sync.WaitGroup
	beside.Go(func() { film(ctx, cameras, from-warmUp, nil) })
	if t.during != nil {
		beside.Go(func() { err = t.during(ctx) })
	}

	r, pids := new(result), receivers[0].pids()
	time.Sleep(from - rt.Now())
	before := cpuOf(pids)
	time.Sleep(to - rt.Now())
	r.cpu = float64(cpuOf(pids)-before) / float64(to-from)
	time.Sleep(2 * report.FreshAge)
	r.resident, r.pss = memoryOf(pids)
	stop()
	beside.Wait()

	var pictures []shown
	for _, receiver := range receivers {
		more, summary, failure := receiver.stop(cameras)
		pictures, r.summary, err = append(pictures, more...), cmp.Or(summary, r.summary), errors.Join(err, failure)
	}
	r.count(cameras, pictures, from, to)
	log.Printf("%s, %d streams: %.0f of %.0f frames a second fresh, median age %.1f ms, cpu %.1f%%", t.who, t.streams, r.fresh, r.sent, r.ages.median(), 100*r.cpu)
	return r, cmp.Or(b.ctx.Err(), err)
}

// startReceivers starts the contender and then, for a peer, the hard load. It
// returns once they listen.
func (b *bench) startReceivers(t trial) (receivers []receiver, err error) {
	hardArgs := []string{"--hard", fmt.Sprintf("%v/%v", hardCost, hardPeriod)}
	var contender receiver
	if t.who == mpsd && t.hard {
		contender, err = b.startOurs(t.streams, append(hardArgs, t.args...)...)
	} else if t.who == mpsd {
		contender, err = b.startOurs(t.streams, t.args...)
	} else {
		contender, err = b.startPeers(t.who, t.streams)
	}
	if err == nil {
		err = awaitPorts(t.streams)
	}
	if err != nil || t.who == mpsd || !t.hard {
		return []receiver{contender}, err
	}

	load, err := b.startOurs(0, hardArgs...)
	if err != nil {
		return nil, err
	}
	time.Sleep(time.Second)
	if t.who == deadline || t.who == reclaim {
		// SCHED_DEADLINE outranks SCHED_FIFO, so the hard load must be in it too.
		const hardShare, allShares = 0.53, 0.95
		dispatcher := slices.DeleteFunc(threadsOf(load.Process.Pid), func(tid int) bool {
			return !strings.HasPrefix(readText(fmt.Sprintf("/proc/%d/comm", tid)), "mpsd-dispatch")
		})
		err = errors.Join(
			reserve(dispatcher, time.Duration(hardShare*float64(hardPeriod)), hardPeriod, false),
			reserve(contender.pids(), time.Duration((allShares-hardShare)*period.Seconds()*1e9/float64(t.streams)), period, t.who == reclaim))
	}
	return []receiver{contender, load}, err
}

func awaitPorts(streams int) error {
	defer time.Sleep(300 * time.Millisecond)
	next := 0
	return await(func() bool {
		for bound := readText("/proc/net/udp"); next < streams && strings.Contains(bound, fmt.Sprintf(":%04X 00000000:0000", portOf(next))); {
			next++
		}
		return next == streams
	})
}

func await(condition func() bool) error {
	for limit := time.Now().Add(time.Minute); !condition(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(limit) {
			return errors.New("gave up waiting after a minute")
		}
	}
	return nil
}

func (r *result) count(cameras []*camera, pictures []shown, from, to time.Duration) {
	fresh := map[[2]int]bool{}
	for _, p := range pictures {
		if at := cameras[p.stream].sent[p.frame]; at >= from && at < to {
			fresh[[2]int{p.stream, p.frame}] = p.age <= report.FreshAge
			r.ages, r.waits = append(r.ages, report.Millis(p.age)), append(r.waits, report.Millis(p.age-p.cost))
		}
	}
	each := 1 / (to - from).Seconds()
	for i, c := range cameras {
		dark := 0.0
		for frame, at := range c.sent {
			if at < from || at >= to {
				continue
			}
			r.sent, dark = r.sent+each, dark+1
			if fresh[[2]int{i, frame}] {
				r.fresh, dark = r.fresh+each, 0
			}
			r.darkest = max(r.darkest, dark)
		}
	}
}
