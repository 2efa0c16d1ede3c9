package scheduler

import (
	"fmt"
	"slices"
	"strings"
)

// Policy is a rule for choosing the next job. All but [MPSPaper] meet every
// deadline of admitted hard tasks.
type Policy uint8

const (
	// MPS is MPSPaper with two repairs: it never idles while work waits, and it never lets a hard job be late.
	MPS Policy = iota
	// MPSPaper is the Minimal Period Server exactly as the paper prints it.
	MPSPaper
	// MPSSlack runs frames ahead of hard jobs while no hard deadline is at risk.
	MPSSlack
	// CBS gives each stream a constant bandwidth server. A server that overruns postpones its deadline.
	CBS
	// CBSThrottled is like CBS, but a server that overruns waits for its next period.
	CBSThrottled
)

var policyNames = []string{"mps", "mps-paper", "mps-slack", "cbs", "cbs-throttled"}

func (p Policy) String() string { return nameOf(policyNames, p) }

// reclaims reports whether streams can use the time that a hard job leaves.
func (p Policy) reclaims() bool { return p != MPSPaper && p != CBSThrottled }

// MarshalText implements [encoding.TextMarshaler].
func (p Policy) MarshalText() ([]byte, error) { return []byte(p.String()), nil }

// UnmarshalText accepts a policy's name in any letter case.
func (p *Policy) UnmarshalText(text []byte) error { return parseName(p, policyNames, "policy", text) }

// Quality says which of a stream's frames are decoded.
type Quality uint8

// The qualities are ordered from worst to best.
const (
	QualityKey       Quality = iota // Only key frames are decoded.
	QualityPartial                  // Groups of pictures lose their tails.
	QualityReference                // All but disposable frames are decoded.
	QualityFull                     // Every frame is decoded.
)

var qualityNames = []string{"key", "partial", "reference", "full"}

func (q Quality) String() string { return nameOf(qualityNames, q) }

// MarshalText implements [encoding.TextMarshaler].
func (q Quality) MarshalText() ([]byte, error) { return []byte(q.String()), nil }

// UnmarshalText accepts a quality's name in any letter case.
func (q *Quality) UnmarshalText(text []byte) error {
	return parseName(q, qualityNames, "quality", text)
}

// Reason says why a frame was shed. A frame that depends on a shed one inherits its reason.
type Reason uint8

// A frame is shed for one of these reasons.
const (
	Overload  Reason = iota // The frame was shed to keep the others fresh.
	Stale                   // The frame would have been older than MaxAge.
	QueueFull               // Config.Frames frames were already waiting.
)

var reasonNames = []string{"overload", "stale", "queue_full"}

func (r Reason) String() string { return nameOf(reasonNames, r) }

// nameOf returns the name of an enumerated value, also of one that is out of range.
func nameOf[T ~uint8](names []string, v T) string {
	if int(v) >= len(names) {
		return fmt.Sprintf("unknown(%d)", uint8(v))
	}
	return names[v]
}

// parseName sets *v to the value that text names. An error calls the value what.
func parseName[T ~uint8](v *T, names []string, what string, text []byte) error {
	i := slices.Index(names, strings.ToLower(strings.TrimSpace(string(text))))
	if i < 0 {
		return fmt.Errorf("unknown %s %q: use one of %s", what, text, strings.Join(names, ", "))
	}
	*v = T(i)
	return nil
}
