package sim

import (
	"os"
	"path/filepath"
	"reflect"
	"testing"
	"time"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/scheduler"
)

func writeLog(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "frames.csv")
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func fromConfig(t *testing.T, c *config.Config, frameLog string) (Workload, time.Duration) {
	t.Helper()
	w, length, err := FromConfig(c, frameLog)
	if err != nil {
		t.Fatal(err)
	}
	return w, length
}

func TestAnEmptyConfigurationGivesThePapersExperiment(t *testing.T) {
	w, length := fromConfig(t, &config.Config{}, "")
	if !reflect.DeepEqual(w, Experiment()) || length != 8*time.Second {
		t.Errorf("got %+v for %v, want the paper's workload for 8s", w, length)
	}
}

func TestDeclaredTasksBecomeTheWorkload(t *testing.T) {
	got, _ := fromConfig(t, &config.Config{
		Hard: []config.Hard{{Name: "h", Cost: config.Duration(ms), Period: config.Duration(5 * ms)}},
		Streams: []config.Stream{
			{Name: "m", Cost: config.Duration(2 * ms), Period: config.Duration(40 * ms), Pattern: "IP"},
		},
	}, "")
	want := Workload{
		Hard:    []Hard{{Name: "h", Hard: scheduler.Hard{Cost: ms, Period: 5 * ms}}},
		Streams: []Stream{{Name: "m", Stream: scheduler.Stream{Cost: 2 * ms, Period: 40 * ms}, Pattern: "IP"}},
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func TestALogGivesTimingAndTheConfigurationGivesPriority(t *testing.T) {
	path := writeLog(t, report.FrameLogHeader+
		"door,0,I,900,100,140,103,3,decoded,\n"+
		"door,3600,P,100,140,180,141,1,decoded,\n")
	w, length := fromConfig(t, &config.Config{Streams: []config.Stream{
		{Name: "door", Cost: config.Duration(9 * ms), Weight: 2, MinQuality: scheduler.QualityFull},
		{Name: "not in the log"},
	}}, path)

	want := scheduler.Stream{
		Cost:     2 * ms,
		Period:   40 * ms,
		KeyShare: 0.75,
		Weight:   2,
		Floor:    scheduler.QualityFull,
	}
	if len(w.Streams) != 1 || w.Streams[0].Stream != want {
		t.Errorf("got %+v, want one stream with %+v", w.Streams, want)
	}
	if length != 1080*ms {
		t.Errorf("got a length of %v, want 1.08s, which is a second after the last deadline", length)
	}
}

func TestAStreamWithNoCostAndNoLogIsRefused(t *testing.T) {
	_, _, err := FromConfig(&config.Config{Streams: []config.Stream{{Name: "door"}}}, "")
	wantError(t, err, "stream door cannot be simulated")
}

func TestABadLogIsNamedInTheError(t *testing.T) {
	for text, want := range map[string]string{
		"caf\xe9\n":           "line 1 is not UTF-8",
		"a shopping list\n":   "not a frame log",
		report.FrameLogHeader: "the frame log holds no frames",
	} {
		path := writeLog(t, text)
		_, _, err := FromConfig(&config.Config{}, path)
		wantError(t, err, path+": "+want)
	}
}
