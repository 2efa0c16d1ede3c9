package control

import (
	"context"
	"errors"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/rt"
)

const ms = time.Millisecond

func TestAProcessHasHungAfterTenTicksWithTheSameHeartbeat(t *testing.T) {
	const never = -1
	repeat := func(heartbeat uint64, ticks int) []uint64 { return slices.Repeat([]uint64{heartbeat}, ticks) }
	for name, c := range map[string]struct {
		heartbeats []uint64
		wantAt     int
	}{
		"stands still":         {heartbeats: repeat(5, 20), wantAt: 10},
		"beats just in time":   {heartbeats: slices.Concat(repeat(5, 10), repeat(6, 10)), wantAt: never},
		"beats and then hangs": {heartbeats: slices.Concat(repeat(5, 10), repeat(6, 11)), wantAt: 20},
		"starts slowly":        {heartbeats: repeat(0, 100), wantAt: never},
		"ends slowly":          {heartbeats: slices.Concat(repeat(5, 10), repeat(0, 100)), wantAt: never},
	} {
		var check hangCheck
		if got := slices.IndexFunc(c.heartbeats, check.tick); got != c.wantAt {
			t.Errorf("%s: hung at tick %d, want %d", name, got, c.wantAt)
		}
	}
}

func TestTheWaitForARestartEndsWithTheRun(t *testing.T) {
	const delay = time.Second
	for name, c := range map[string]struct {
		endsIn, stoppedIn time.Duration // A time of 0 means never.
		wantWait          time.Duration
		wantGoesOn        bool
	}{
		"the run has no end":     {wantWait: delay, wantGoesOn: true},
		"the run ends later":     {endsIn: time.Minute, wantWait: delay, wantGoesOn: true},
		"the run ends sooner":    {endsIn: 300 * ms, wantWait: 300 * ms},
		"the run has ended":      {endsIn: -time.Second, wantWait: 0},
		"the user stops the run": {stoppedIn: 200 * ms, wantWait: 200 * ms},
	} {
		s := supervisor{shared: newSharedMemory(t)}
		synctest.Test(t, func(t *testing.T) {
			ctx, stop := context.WithCancel(t.Context())
			defer stop()
			if c.stoppedIn != 0 {
				time.AfterFunc(c.stoppedIn, stop)
			}
			if c.endsIn != 0 {
				s.shared.End.Store(rt.Now() + c.endsIn)
			}
			start := time.Now()
			goesOn := s.awaitRestart(ctx, delay)
			if wait := time.Since(start); wait != c.wantWait || goesOn != c.wantGoesOn {
				t.Errorf("%s: waited %v and got %v, want %v and %v", name, wait, goesOn, c.wantWait, c.wantGoesOn)
			}
		})
	}
}

func TestWhenTheEndOfAMediaProcessEndsTheRun(t *testing.T) {
	const (
		crashed  = -1
		badUsage = 2
		goesOn   = -1
	)
	for name, c := range map[string]struct {
		status, want                      int
		opened, program, service, stopped bool
	}{
		"it is done":                             {opened: true, program: true, service: true},
		"it crashes":                             {status: crashed, opened: true, want: goesOn},
		"it crashes at first":                    {status: crashed, want: 1},
		"it crashes at first, beside a program":  {status: crashed, program: true, want: goesOn},
		"it cannot start":                        {status: badUsage, service: true, want: badUsage},
		"it cannot start, beside a program":      {status: badUsage, program: true, want: badUsage},
		"it cannot start a service with one":     {status: badUsage, program: true, service: true, want: goesOn},
		"it cannot start, and the user stops it": {status: crashed, program: true, stopped: true, want: 1},
	} {
		s := supervisor{shared: newSharedMemory(t), isService: c.service}
		s.settings.Store(config.Default())
		if c.program {
			s.settings.Load().Hard = []config.Hard{{Command: echoProgram}}
		}
		s.shared.Opened.Store(c.opened)
		s.shared.ExitStatus.Store(int32(c.status + 1))
		ctx, stop := context.WithCancel(t.Context())
		if c.stopped {
			stop()
		}
		got, over := s.outcome(ctx, errors.New(name), false)
		stop()
		if over != (c.want != goesOn) || over && got != c.want {
			t.Errorf("%s: got the status %d and over = %v, want %d", name, got, over, c.want)
		}
	}
}
