package hostcheck

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/testkit"
	"example.org/mpsd/scheduler"
)

const (
	ms  = config.Duration(time.Millisecond)
	mib = config.Size(1 << 20)
)

// task returns a hard task that takes a percentage of a CPU.
func task(name string, percent config.Duration) config.Hard {
	return config.Hard{Name: name, Cost: percent * ms, Period: 100 * ms}
}

// stream returns a stream that declares a percentage of a CPU as its cost, and accepts no lower quality.
func stream(name string, percent config.Duration) config.Stream {
	return config.Stream{Name: name, Cost: percent * ms, Period: 100 * ms, MinQuality: scheduler.QualityFull}
}

// checkAdmission admits a configuration. Each wanted finding's detail needs only to be a part of the one it gets.
func checkAdmission(t *testing.T, cfg config.Config, cpus []int, want ...Finding) {
	t.Helper()
	cfg.RealtimeLimit = rt.DefaultLimit
	got, admitted := admit(&cfg, cpus)
	if len(got) != len(want) {
		t.Fatalf("got the findings %+v, want %+v", got, want)
	}
	wantAdmitted := true
	for i, w := range want {
		if g := got[i]; g.Subject != w.Subject || g.OK != w.OK || !strings.Contains(g.Detail, w.Detail) {
			t.Errorf("got the finding %+v, want %+v", g, w)
		}
		wantAdmitted = wantAdmitted && w.OK
	}
	if admitted != wantAdmitted {
		t.Errorf("the configuration is admitted: got %v, want %v", admitted, wantAdmitted)
	}
}

func TestAnEmptyConfigurationIsAdmitted(t *testing.T) {
	checkAdmission(t, config.Config{}, []int{0})
}

func TestAFindingNamesTheCPUAndNotTheLane(t *testing.T) {
	// The heavier task is placed first, and the stream goes to the lane with more room.
	cfg := config.Config{
		Hard:    []config.Hard{task("light", 10), task("heavy", 60)},
		Streams: []config.Stream{stream("cam", 50)},
	}
	checkAdmission(t, cfg, []int{4, 7},
		Finding{Subject: "hard task light", OK: true, Detail: "admitted on CPU 7, with 10.0% of it"},
		Finding{Subject: "hard task heavy", OK: true, Detail: "admitted on CPU 4, with 60.0% of it"},
		Finding{Subject: "stream cam", OK: true, Detail: `admitted on CPU 7 at quality "full"`},
	)
}

func TestTasksThatDoNotFitTogetherEndTheCheck(t *testing.T) {
	cfg := config.Config{
		Hard:    []config.Hard{task("a", 60), task("b", 50)},
		Streams: []config.Stream{stream("cam", 1)},
	}
	checkAdmission(t, cfg, []int{0}, Finding{Subject: "hard tasks", Detail: "hard task b is not admitted"})
}

func TestTasksShareTheMemory(t *testing.T) {
	cfg := config.Config{Memory: 16 * mib, Hard: []config.Hard{task("a", 1), task("b", 1), task("c", 1)}}
	cfg.Hard[0].Memory = 10 * mib
	cfg.Hard[1].Memory = 10 * mib
	cfg.Hard[2].Memory = mib
	checkAdmission(t, cfg, []int{0},
		Finding{Subject: "hard task a", OK: true},
		Finding{Subject: "hard task b", Detail: "memory"},
		Finding{Subject: "hard task c", OK: true},
	)
}

func TestATasksProgramMustExist(t *testing.T) {
	self, err := os.Executable()
	testkit.Must(t, err)
	cfg := config.Config{Hard: []config.Hard{task("there", 1), task("gone", 1)}}
	cfg.Hard[0].Command = []string{self}
	cfg.Hard[1].Command = []string{"./missing"}
	checkAdmission(t, cfg, []int{0},
		Finding{Subject: "hard task there", OK: true},
		Finding{Subject: "hard task gone", Detail: "no such file"},
	)
}

func TestAStreamGetsOnlyWhatTasksAndEarlierStreamsLeave(t *testing.T) {
	cfg := config.Config{
		Hard:    []config.Hard{task("servo", 40)},
		Streams: []config.Stream{stream("first", 30), stream("second", 40), stream("third", 20)},
	}
	checkAdmission(t, cfg, []int{0},
		Finding{Subject: "hard task servo", OK: true},
		Finding{Subject: "stream first", OK: true},
		Finding{Subject: "stream second", Detail: "it needs 40.0% of a CPU"},
		Finding{Subject: "stream third", OK: true},
	)
}

func TestAStreamsQualityAllowsForTheStreamsAfterIt(t *testing.T) {
	cfg := config.Config{Streams: []config.Stream{stream("first", 70), stream("second", 70)}}
	for i := range cfg.Streams {
		cfg.Streams[i].MinQuality = scheduler.QualityKey
		cfg.Streams[i].Weight = 1
	}
	findings, admitted := admit(&cfg, []int{0})
	if !admitted || strings.Contains(findings[0].Detail, `"full"`) {
		t.Errorf("got %+v, want both admitted and the first below full quality", findings)
	}
}

func TestASourceMustOpenAndTwoCannotShareAPort(t *testing.T) {
	url := fmt.Sprint("rtp://127.0.0.1:", testkit.FreePort(t))
	cfg := config.Config{Streams: []config.Stream{
		{Name: "first", Source: url},
		{Name: "second", Source: url},
		{Name: "file", Source: "missing.mp4"},
	}}
	// The second round finds the port free only if the first has closed its sources.
	for range 2 {
		checkAdmission(t, cfg, []int{0},
			Finding{Subject: "stream first", OK: true, Detail: "its cost and memory are measured when it runs"},
			Finding{Subject: "stream second", Detail: "already in use"},
			Finding{Subject: "stream file", Detail: "no such file"},
		)
	}
}

func TestAVisionTaskNeedsItsProgramAndRoomForItsLeastRate(t *testing.T) {
	vision := func(name, program string, cost config.Duration) config.Vision {
		return config.Vision{Name: name, Command: []string{program}, Cost: cost}
	}
	tasks := []config.Vision{vision("fits", "sh", 3000*ms), vision("dear", "sh", 200*ms), vision("lost", "./none", 0)}
	checkAdmission(t, config.Config{Hard: []config.Hard{task("a", 60)}, Vision: tasks}, []int{3},
		Finding{Subject: "hard task a", OK: true},
		Finding{Subject: "vision task fits", OK: true, Detail: "admitted on CPU 3"},
		Finding{Subject: "vision task dear", Detail: "give it a longer period"},
		Finding{Subject: "vision task lost", Detail: "no such file"},
	)
}
