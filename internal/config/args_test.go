package config

import (
	"reflect"
	"testing"
	"time"

	"example.org/mpsd/internal/testkit"
)

const ms = Duration(time.Millisecond)

func TestATimingIsANameACostAPeriodAndAPhase(t *testing.T) {
	for arg, want := range map[string]timingArg{
		"3ms/30ms":           {cost: 3 * ms, period: 30 * ms},
		"servo=3ms/30ms@1ms": {name: "servo", cost: 3 * ms, period: 30 * ms, phase: ms},
	} {
		if got, err := parseTiming(arg); err != nil || got != want {
			t.Errorf("%q: got %+v, %v; want %+v", arg, got, err, want)
		}
	}
	for _, arg := range []string{"", "3ms", "3/30ms", "3ms/30", "3ms/30ms@", "3ms@1ms/30ms"} {
		if got, err := parseTiming(arg); err == nil {
			t.Errorf("%q: got %+v, want an error", arg, got)
		}
	}
}

func TestATaskOnTheCommandLineReplacesOnlyOneOfTheSameName(t *testing.T) {
	c := Config{Hard: []Hard{{Name: "servo", Sporadic: true}, {Cost: ms}}}
	testkit.Must(t, c.AddHard("servo=2ms/20ms"))
	testkit.Must(t, c.AddHard("3ms/30ms"))
	want := []Hard{
		{Cost: ms},
		{Name: "servo", Cost: 2 * ms, Period: 20 * ms},
		{Cost: 3 * ms, Period: 30 * ms},
	}
	if !reflect.DeepEqual(c.Hard, want) {
		t.Errorf("got %+v, want %+v", c.Hard, want)
	}
}

func TestASourceOnTheCommandLineKeepsTheFilesOtherSettings(t *testing.T) {
	existing := testkit.WriteFile(t, "gain=2.mp4", nil)
	c := Config{Streams: []Stream{{Name: "gate", Source: "old.mp4", Weight: 2}, {Source: "unnamed.mp4"}}}
	c.AddSources([]string{"gate=new.mp4", existing})
	want := []Stream{
		{Name: "gate", Source: "new.mp4", Weight: 2},
		{Source: "unnamed.mp4"},
		{Source: existing},
	}
	if !reflect.DeepEqual(c.Streams, want) {
		t.Errorf("got %+v, want %+v", c.Streams, want)
	}
}
