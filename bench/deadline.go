package main

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"example.org/mpsd/internal/rt"
)

// These are the parts of the lane that are reserved under SCHED_DEADLINE.
const (
	// hardShare covers the hard task, with a little more for its dispatcher.
	hardShare = 0.53
	// totalShare is what Linux lets real-time threads have by default. The peer
	// gets what the hard task leaves of it.
	totalShare = 0.95
)

// reservation is a budget of CPU time that SCHED_DEADLINE gives a thread in every period.
type reservation struct {
	budget time.Duration
	period time.Duration
	// reclaim lets the thread also use time that no other reservation needs.
	reclaim bool
}

// reserveLane puts a peer's processes under SCHED_DEADLINE. That class outranks
// SCHED_FIFO, so the dispatcher of the hard load must be in it too.
func reserveLane(peer receiver, hardLoad *mpsdRun, reclaim bool) error {
	var dispatchers []int
	for _, tid := range rt.ThreadsOf(hardLoad.Process.Pid) {
		if strings.HasPrefix(procFile(tid, "comm"), "mpsd-dispatch") {
			dispatchers = append(dispatchers, tid)
		}
	}
	hard := reservation{budget: time.Duration(hardShare * float64(hardPeriod)), period: hardPeriod}
	pids := peer.pids()
	return errors.Join(hard.apply(dispatchers), streamReservation(len(pids), reclaim).apply(pids))
}

// streamReservation returns one stream's equal part of what the hard task leaves.
func streamReservation(streams int, reclaim bool) reservation {
	budget := (totalShare - hardShare) * float64(framePeriod) / float64(streams)
	return reservation{budget: time.Duration(budget), period: framePeriod, reclaim: reclaim}
}

// apply gives the reservation to each of some pinned threads. Linux allows that
// for pinned threads only while its admission control is off, so that is turned
// off for the moment that this takes.
func (r reservation) apply(tids []int) error {
	const setting = "/proc/sys/kernel/sched_rt_runtime_us"
	before := readText(setting)
	if err := os.WriteFile(setting, []byte("-1"), 0); err != nil {
		return err
	}
	setErr := r.setAttributes(tids)
	if err := os.WriteFile(setting, []byte(before), 0); err != nil {
		return fmt.Errorf("set %s back to %s: %w", setting, strings.TrimSpace(before), err)
	}
	return setErr
}

func (r reservation) setAttributes(tids []int) error {
	attr := unix.SchedAttr{
		Policy:   unix.SCHED_DEADLINE,
		Flags:    unix.SCHED_FLAG_RESET_ON_FORK, // Without this, the thread could start no other.
		Runtime:  uint64(r.budget),
		Deadline: uint64(r.period),
		Period:   uint64(r.period),
	}
	if r.reclaim {
		attr.Flags |= unix.SCHED_FLAG_RECLAIM
	}
	for _, tid := range tids {
		if err := unix.SchedSetAttr(tid, &attr, 0); err != nil {
			return err
		}
	}
	return nil
}
