package main

import (
	"testing"
	"time"
)

// everyTenth returns a picture each 100 ms from one second to another, which is 10 ms old when it is shown.
func everyTenth(from, to time.Duration, substream bool) (shown []showing) {
	for at := from * time.Second; at < to*time.Second; at += 100 * time.Millisecond {
		shown = append(shown, showing{sentAt: at - 10*time.Millisecond, shownAt: at, substream: substream})
	}
	return shown
}

func TestAPictureAgesThroughTheWindowEvenIfNoneComes(t *testing.T) {
	r := result{
		window: window{from: 2 * time.Second, to: 4 * time.Second},
		shown:  [][]showing{everyTenth(1, 9, false), everyTenth(1, 2, false)},
	}
	if got := r.pictureAge().MeanAge; got != (60+1110)/2 {
		t.Errorf("the mean age is %v ms, want that of 60 and 1110", got)
	}
	if got := r.worstP99Age(); got < 2000 || got > 2200 {
		t.Errorf("the worst p99 is %v ms, want about 2100", got)
	}
}

func TestAStepHasSettledOnceAgesAndRenditionsHave(t *testing.T) {
	r := result{window: window{from: 10 * time.Second, to: 30 * time.Second}}
	for range 3 {
		r.shown = append(r.shown, append(everyTenth(1, 13, false), everyTenth(13, 30, true)...))
	}
	if got := r.settling(10*time.Second, 1, 150); got != 3 || r.switches() != 3 {
		t.Errorf("it settles after %v s and %d switches, want 3 and 3", got, r.switches())
	}
	r.shown[0] = append(everyTenth(1, 14, true), everyTenth(15, 30, true)...)
	if got := r.settling(10*time.Second, 1, 150); got != 5 {
		t.Errorf("with a gap, it settles after %v s, want 5", got)
	}
}
