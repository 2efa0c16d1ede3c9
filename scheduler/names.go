package scheduler

import (
	"fmt"
	"slices"
	"strings"
)

// Policy is a rule for choosing the next job. All but [MPSPaper] meet every
// deadline of admitted hard tasks.
type Policy uint8

// The policies.
const (
	MPS          Policy = iota // MPSPaper, but never idle while work waits, and never late for a hard job
	MPSPaper                   // the paper's server, literally
	MPSSlack                   // frames run ahead of hard jobs while no hard deadline is at risk
	CBS                        // a constant bandwidth server for each stream; an overrun postpones its deadline
	CBSThrottled               // CBS, but an overrun waits for the next period
)

var policyNames = []string{"mps", "mps-paper", "mps-slack", "cbs", "cbs-throttled"}

func (p Policy) String() string { return name(policyNames, p) }

// MarshalText implements [encoding.TextMarshaler].
func (p Policy) MarshalText() ([]byte, error) { return []byte(p.String()), nil }

// UnmarshalText accepts a policy's name in any letter case.
func (p *Policy) UnmarshalText(text []byte) error { return parse(p, policyNames, "policy", text) }

// Quality says which of a stream's frames are decoded.
type Quality uint8

// The qualities, from worst to best.
const (
	QualityKey       Quality = iota // key frames only
	QualityPartial                  // groups of pictures lose their tails
	QualityReference                // all but disposable frames
	QualityFull                     // every frame
)

var qualityNames = []string{"key", "partial", "reference", "full"}

func (q Quality) String() string { return name(qualityNames, q) }

// MarshalText implements [encoding.TextMarshaler].
func (q Quality) MarshalText() ([]byte, error) { return []byte(q.String()), nil }

// UnmarshalText accepts a quality's name in any letter case.
func (q *Quality) UnmarshalText(text []byte) error { return parse(q, qualityNames, "quality", text) }

// Reason says why a frame was shed. A frame built on a shed one inherits its reason.
type Reason uint8

// The reasons.
const (
	Overload  Reason = iota // to keep the other frames fresh
	Stale                   // it would have been older than MaxAge
	QueueFull               // Config.Frames frames were waiting
)

var reasonNames = []string{"overload", "stale", "queue_full"}

func (r Reason) String() string { return name(reasonNames, r) }

func name[T ~uint8](names []string, v T) string {
	if int(v) >= len(names) {
		return fmt.Sprintf("unknown(%d)", uint8(v))
	}
	return names[v]
}

func parse[T ~uint8](v *T, names []string, what string, text []byte) error {
	i := slices.Index(names, strings.ToLower(strings.TrimSpace(string(text))))
	if i < 0 {
		return fmt.Errorf("unknown %s %q: use one of %s", what, text, strings.Join(names, ", "))
	}
	*v = T(i)
	return nil
}
