package cluster

import (
	"fmt"
	"maps"
	"time"
)

const (
	// refuseFor is how long a node leaves a stream that it could not run to the others, before it tries again.
	refuseFor = 10 * time.Second

	// These bound the size of a heartbeat.
	maxAnnouncedRefusals = 256
	maxReasonRunes       = 300
)

// refusals holds the streams that this node will not take for a while, by their key.
type refusals map[string]refusal

type refusal struct {
	reason string
	until  time.Time
}

func (r refusals) add(stream, reason string, now time.Time) {
	r[stream] = refusal{reason: fmt.Sprintf("%.*s", maxReasonRunes, reason), until: now.Add(refuseFor)}
}

func (r refusals) has(stream string) bool { return r[stream].reason != "" }

func (r refusals) expire(now time.Time) {
	maps.DeleteFunc(r, func(_ string, refusal refusal) bool { return now.After(refusal.until) })
}

// reasons returns as many of the reasons as a heartbeat may hold, by their stream's key.
func (r refusals) reasons() map[string]string {
	reasons := map[string]string{}
	for stream, refusal := range r {
		if len(reasons) == maxAnnouncedRefusals {
			break
		}
		reasons[stream] = refusal.reason
	}
	return reasons
}
