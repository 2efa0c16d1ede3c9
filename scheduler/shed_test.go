package scheduler_test

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/sim"
	"example.org/mpsd/scheduler"
)

var (
	noB   = "I" + strings.Repeat("P", 24)
	withB = "I" + strings.Repeat("PBB", 8)
)

// cameras returns n streams at 25 frames a second, with the given total load
// and their groups of pictures spread out.
func cameras(n int, load float64, pattern string) []sim.Stream {
	streams := make([]sim.Stream, n)
	for i := range streams {
		streams[i] = sim.Stream{Name: fmt.Sprint(i), Pattern: pattern, Stream: scheduler.Stream{
			Period: 40 * ms, Cost: time.Duration(load * float64(40*ms) / float64(n)), Phase: time.Duration(i) * 997 * ms / time.Duration(n),
		}}
	}
	return streams
}

// shed runs the workload, checks what must hold of any shedding, and returns
// each stream's frames in order.
func shed(t *testing.T, p scheduler.Policy, w sim.Workload) (*report.Summary, map[string][]report.Frame) {
	t.Helper()
	frames := map[string][]report.Frame{}
	s := simulate(t, w, sim.Options{
		Policy: p, MaxAge: 200 * ms, Duration: 40 * time.Second,
		OnFrame: func(f report.Frame) { frames[f.Stream] = append(frames[f.Stream], f) },
	})
	for name, list := range frames {
		slices.SortFunc(list, func(a, b report.Frame) int { return cmp.Compare(a.Arrival, b.Arrival) })
		broken := false
		for _, f := range list {
			broken = broken && f.Type != 'I'
			if f.Outcome == report.Decoded && broken {
				t.Fatalf("stream %s: the frame of %v is built on a dropped one", name, f.Arrival)
			}
			broken = broken || f.Outcome != report.Decoded && (f.Type == 'I' || f.Type == 'P')
		}
	}
	if s.HardMissed() > 0 {
		t.Errorf("%d hard deadlines missed", s.HardMissed())
	}
	return s, frames
}

func droppedOfType(frames []report.Frame, typ byte) (n int) {
	for _, f := range frames {
		if f.Type == typ && f.Outcome != report.Decoded {
			n++
		}
	}
	return n
}

func TestALaneThatKeepsUpDropsNothing(t *testing.T) {
	for _, pattern := range []string{noB, withB, "I", ""} {
		s, _ := shed(t, scheduler.MPS, sim.Workload{Hard: sim.Experiment().Hard[:2], Streams: cameras(8, 0.76, pattern)})
		for _, st := range s.Streams {
			if st.Dropped > 0 {
				t.Errorf("%q: %+v", pattern, st)
			}
		}
	}
}

func TestTwiceTheLoadStaysFreshFairAndBusy(t *testing.T) {
	// A frame cannot be shed once it has started, and CBS may then put it off for periods.
	for p, oldest := range map[scheduler.Policy]time.Duration{scheduler.MPS: 200 * ms, scheduler.MPSSlack: 200 * ms, scheduler.CBS: 350 * ms} {
		for _, pattern := range []string{noB, withB, "I", ""} {
			s, frames := shed(t, p, sim.Workload{Hard: sim.Experiment().Hard, Streams: cameras(16, 1, pattern)})
			var ages []time.Duration
			var counts []int64
			for _, st := range s.Streams {
				counts = append(counts, st.Decoded)
				if n := droppedOfType(frames[st.Name], 'I'); n > 0 && pattern != "I" && p != scheduler.CBS {
					t.Errorf("%v %.4q: stream %s lost %d key frames", p, pattern, st.Name, n)
				}
				for _, f := range frames[st.Name] {
					if f.Outcome == report.Decoded {
						ages = append(ages, f.Finish-f.Arrival)
					}
				}
			}
			slices.Sort(ages)
			median, p99 := ages[len(ages)/2], ages[len(ages)*99/100]
			if s.CPU < 0.97 || median > 100*ms || p99 > oldest || slices.Min(counts) < slices.Max(counts)*85/100 {
				t.Errorf("%v %.4q: cpu %v, age %v and %v at p99, decoded %v", p, pattern, s.CPU, median, p99, counts)
			}
		}
	}
}

func TestDisposableFramesGoFirst(t *testing.T) {
	_, frames := shed(t, scheduler.MPS, sim.Workload{Streams: cameras(8, 1.8, withB)})
	for name, list := range frames {
		if b, p := droppedOfType(list, 'B'), droppedOfType(list, 'P'); b == 0 || p > 0 {
			t.Errorf("stream %s lost %d B-frames and %d P-frames", name, b, p)
		}
	}
}

func TestWeightsFloorsAndModestStreams(t *testing.T) {
	streams := cameras(12, 3, noB)
	streams[0].Weight = 2
	streams[1].Floor = scheduler.QualityFull
	streams[2].Cost /= 10
	s, _ := shed(t, scheduler.MPS, sim.Workload{Streams: streams})
	if ratio := float64(s.Streams[0].Decoded) / float64(s.Streams[5].Decoded); ratio < 1.7 || ratio > 2.3 {
		t.Errorf("twice the weight gave %.2f times the frames", ratio)
	}
	for _, st := range s.Streams[1:3] {
		if st.Dropped > 0 {
			t.Errorf("stream %s should be spared: %+v", st.Name, st)
		}
	}
}

func TestQualityComesBackAndStays(t *testing.T) {
	var log []report.Frame
	for i := range 1000 {
		for cam := range 8 {
			if at := time.Duration(i)*40*ms + time.Duration(cam)*5*ms; cam < 4 || at < 10*time.Second {
				log = append(log, report.Frame{Stream: fmt.Sprint(cam), Type: noB[i%len(noB)], Arrival: at, Deadline: at + 40*ms, Cost: 9 * ms})
			}
		}
	}
	streams, err := sim.Replay(log)
	must(t, err)
	s, _ := shed(t, scheduler.MPS, sim.Workload{Streams: streams})
	for _, iv := range s.Intervals {
		if iv.End <= 10e3 && iv.Dropped == 0 || iv.End > 12e3 && iv.Dropped > 0 {
			t.Errorf("interval until %v ms: %d dropped", iv.End, iv.Dropped)
		}
	}
}

func TestOffer(t *testing.T) {
	stream := scheduler.Stream{Cost: 20 * ms, Period: 40 * ms, KeyShare: 0.2, DisposableShare: 0.3}
	for n, want := range map[int]scheduler.Quality{
		1: scheduler.QualityFull, 2: scheduler.QualityReference, 4: scheduler.QualityPartial, 10: scheduler.QualityKey,
	} {
		got := scheduler.Offer([]scheduler.Hard{{Cost: ms, Period: 5 * ms}}, slices.Repeat([]scheduler.Stream{stream}, n), 1)
		if got[0] != want {
			t.Errorf("%d streams: offered %v, want %v", n, got[0], want)
		}
	}
}

func TestLeadingFramesNeedTheGroupBefore(t *testing.T) {
	key, leading := scheduler.Frame{Kind: scheduler.Key}, scheduler.Frame{Leading: true}
	var c scheduler.Chain
	if !c.Next(key) || !c.Next(leading) {
		t.Error("an intact chain lost a leading frame")
	}
	c.Break()
	if !c.Next(key) || c.Next(leading) {
		t.Error("a leading frame survived the loss of its group")
	}
	c.Drop(leading)
	if !c.Next(scheduler.Frame{}) {
		t.Error("a trailing frame fell with a leading one")
	}
}
