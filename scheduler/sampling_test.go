package scheduler_test

import (
	"fmt"
	"math"
	"testing"
	"time"

	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/sim"
	"example.org/mpsd/scheduler"
)

const cameraPeriod = 33 * ms

func evenCameras(n int, cost time.Duration) (streams []sim.Stream) {
	for i := range n {
		phase := cameraPeriod * time.Duration(i) / time.Duration(n)
		spec := scheduler.Stream{Cost: cost, Period: cameraPeriod, Phase: phase}
		streams = append(streams, sim.Stream{Name: fmt.Sprint("camera", i), Stream: spec, Pattern: "IPPPPPPPPPPPPPP"})
	}
	return streams
}

func vision(name string, cost time.Duration, weight float64) sim.Stream {
	spec := scheduler.Stream{Cost: cost, Period: cameraPeriod, Weight: weight, Sampling: true}
	return sim.Stream{Name: name, Stream: spec}
}

// underEveryPolicy simulates the streams for 20 s beside a hard task of a tenth of the CPU.
func underEveryPolicy(t *testing.T, streams []sim.Stream, check func(*testing.T, map[string]report.Stream)) {
	servo := sim.Hard{Name: "servo", Hard: scheduler.Hard{Cost: ms / 10, Period: ms}}
	for policy := range scheduler.CBSThrottled + 1 {
		t.Run(policy.String(), func(t *testing.T) {
			s := simulate(t, sim.Workload{Hard: []sim.Hard{servo}, Streams: streams},
				sim.Options{Policy: policy, Duration: 20 * time.Second, MaxAge: 200 * ms, Fixed: true})
			if s.HardMissed() > 0 {
				t.Errorf("%d hard jobs missed", s.HardMissed())
			}
			byName := map[string]report.Stream{}
			for _, stream := range s.Streams {
				byName[stream.Name] = stream
			}
			check(t, byName)
		})
	}
}

func expectAllFresh(t *testing.T, s report.Stream) {
	t.Helper()
	if s.Fresh < s.Received-3 {
		t.Errorf("%s has %d of %d fresh, and dropped %v", s.Name, s.Fresh, s.Received, s.DroppedBy)
	}
}

func TestSamplingTasksThatFitSkipNothing(t *testing.T) {
	underEveryPolicy(t, append(evenCameras(2, 3*ms), vision("a", 5*ms, 1), vision("b", 8*ms, 1)),
		func(t *testing.T, streams map[string]report.Stream) {
			for _, s := range streams {
				expectAllFresh(t, s)
			}
		})
}

func TestSamplingTasksShareWhatIsLeftByWeight(t *testing.T) {
	tasks := []sim.Stream{vision("one", 20*ms, 1), vision("long", 110*ms, 1), vision("three", 20*ms, 3)}
	underEveryPolicy(t, append(evenCameras(3, 3*ms), tasks...), func(t *testing.T, streams map[string]report.Stream) {
		expectAllFresh(t, streams["camera0"])
		const left = 1 - 0.1 - 3*3.0/33
		for _, task := range tasks {
			got := float64(streams[task.Name].Decoded) * task.Cost.Seconds() / 20
			if want := left * task.Weight / 5; math.Abs(got-want) > want/5 {
				t.Errorf("%s has %.3f of the CPU, want %.3f", task.Name, got, want)
			}
		}
	})
}

func TestASamplingTaskKeepsItsShareAmongStreamsThatAreShed(t *testing.T) {
	underEveryPolicy(t, append(evenCameras(16, 4*ms), vision("light", ms, 1)),
		func(t *testing.T, streams map[string]report.Stream) {
			if light := streams["light"]; light.Decoded < light.Received/4 {
				t.Errorf("it did %d of %d jobs", light.Decoded, light.Received)
			}
		})
}

func TestASamplingJobThatNeverEndsHarmsNobody(t *testing.T) {
	spinner := vision("spinner", 5*ms, 1)
	spinner.Costs = []time.Duration{5 * ms, time.Hour}
	underEveryPolicy(t, append(evenCameras(3, 3*ms), spinner, vision("sound", 5*ms, 1)),
		func(t *testing.T, streams map[string]report.Stream) {
			expectAllFresh(t, streams["camera0"])
			expectAllFresh(t, streams["sound"])
		})
}

func TestANewSamplingJobTakesThePlaceOfOneThatWaits(t *testing.T) {
	var shed []uint64
	onShed := func(_ int, f scheduler.Frame, _ scheduler.Reason) { shed = append(shed, f.Seq) }
	s, err := scheduler.New(scheduler.Config{Streams: 1, OnShed: onShed})
	must(t, err)
	must(t, s.SetStream(0, 0, scheduler.Stream{Cost: 10 * ms, Period: 40 * ms, Sampling: true}))
	release := func(now time.Duration, seq uint64) {
		s.Release(now, 0, scheduler.Frame{Seq: seq, Release: now, Cost: 10 * ms})
	}
	release(0, 1)
	release(0, 2)
	if d := s.Next(0); d.Seq != 2 || d.Preemptible || d.Until != 15*ms {
		t.Errorf("got %+v, want job 2, protected for 15 ms", d)
	}
	release(ms, 3)
	release(2*ms, 4)
	if d := s.Next(15 * ms); d.Seq != 2 || !d.Preemptible {
		t.Errorf("got %+v, want job 2, no longer protected", d)
	}
	s.FinishFrame(16*ms, 0, 16*ms)
	if d := s.Next(16 * ms); d.Seq != 4 || fmt.Sprint(shed) != "[1 3]" {
		t.Errorf("got %+v with %v shed, want job 4 with [1 3] shed", d, shed)
	}
	if s.SetStream(16*ms, 0, scheduler.Stream{Cost: ms, Period: 40 * ms}) == nil {
		t.Error("a sampling task became a stream")
	}
}

func TestWorkWithinItsShareDoesNotWaitBehindAnOverload(t *testing.T) {
	gate := evenCameras(1, ms)[0]
	gate.Name = "gate"
	w := sim.Workload{Streams: append(evenCameras(14, 4*ms), gate, vision("ball", ms, 1))}
	s := simulate(t, w, sim.Options{Duration: 20 * time.Second, MaxAge: 200 * ms, Fixed: true})
	if crowd := s.Streams[0]; crowd.Late < crowd.Decoded/2 {
		t.Fatalf("only %d of a heavy stream's %d frames are late", crowd.Late, crowd.Decoded)
	}
	for _, light := range s.Streams[14:] {
		if light.Late+light.Dropped > 5 {
			t.Errorf("%s has %d late and %d dropped", light.Name, light.Late, light.Dropped)
		}
	}
}

func TestALongJobOnALightLaneMakesNoFrameLate(t *testing.T) {
	model := vision("model", 150*ms, 1)
	model.Period = time.Second
	model.Costs = []time.Duration{ms, ms, ms} // With these, the task saves up its share.
	for _, policy := range []scheduler.Policy{scheduler.MPS, scheduler.MPSSlack, scheduler.CBS} {
		w := sim.Workload{Streams: append(evenCameras(2, 3*ms), model)}
		s := simulate(t, w, sim.Options{Policy: policy, Duration: 10 * time.Second, MaxAge: 200 * ms, Fixed: true})
		if camera := s.Streams[0]; camera.MeanTardiness > 0.1 || s.Streams[2].Decoded < 10 {
			t.Errorf("%v: %d frames are late, by %v ms on average", policy, camera.Late, camera.MeanTardiness)
		}
	}
}
