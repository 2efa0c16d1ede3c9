package cluster

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

func TestARefusalLastsTenSeconds(t *testing.T) {
	var start time.Time
	for after, want := range map[time.Duration]bool{10 * time.Second: true, 10*time.Second + 1: false} {
		r := refusals{}
		r.add("cam", "full", start)
		r.expire(start.Add(after))
		if got := r.has("cam"); got != want {
			t.Errorf("after %v, has gives %v, want %v", after, got, want)
		}
	}
}

func TestAHeartbeatsRefusalsAreBounded(t *testing.T) {
	r := refusals{}
	for i := range 1000 {
		r.add(fmt.Sprint(i), strings.Repeat("ü", 1000), time.Time{})
	}
	reasons := r.reasons()
	if len(reasons) != 256 {
		t.Errorf("got %d reasons, want 256", len(reasons))
	}
	for _, reason := range reasons {
		if reason != strings.Repeat("ü", 300) {
			t.Fatalf("got the reason %q, want its first 300 letters", reason)
		}
	}
}
