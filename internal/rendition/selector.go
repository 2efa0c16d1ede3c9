package rendition

import (
	"time"

	"example.org/mpsd/ingest"
	"example.org/mpsd/scheduler"
)

// A main stream that could not have its resources is left alone for a time that doubles between these.
const (
	firstRefusalWait   = time.Minute
	longestRefusalWait = time.Hour
)

// Selector decides which of a camera's frames are decoded. It has no clock, and is not safe for concurrent use. The
// zero value wants the main stream.
type Selector struct {
	sources [2]source
	costs   costs
	splice  splice
	started bool

	running Kind
	reason  Reason
	// wanted is what the load allows.
	wanted Kind

	refusedUntil time.Duration
	refusalWait  time.Duration
}

// Verdict is what becomes of a frame.
type Verdict uint8

const (
	// Standby means that the frame belongs to the rendition that does not run.
	Standby Verdict = iota
	// Pass means that it is to be decoded.
	Pass
	// Switch means the same for the first frame of a rendition that takes over.
	Switch
)

// Started reports whether a frame has arrived.
func (s *Selector) Started() bool { return s.started }

// Running returns the rendition whose frames pass, and why.
func (s *Selector) Running() (Kind, Reason) { return s.running, s.reason }

// Want says which rendition the load allows.
func (s *Selector) Want(kind Kind) { s.wanted = kind }

// Arrive takes a frame of either rendition, and may mark it.
func (s *Selector) Arrive(now time.Duration, kind Kind, f *ingest.Frame) Verdict {
	if !s.started {
		s.started = true
		s.sources[Main].heardAt = now
		s.sources[Sub].heardAt = now
	}
	s.sources[kind].add(now, f)

	target, reason := s.target(now)
	verdict := Pass
	switch {
	case target == s.running:
		s.reason = reason
	case kind == target && f.Kind == scheduler.Key && f.Fault == ingest.Intact:
		s.costs.switchTo(now, s.costs.other(kind, &s.sources))
		s.splice.cut(now)
		s.running = kind
		s.reason = reason
		f.AfterLoss = true // Nothing that follows may refer to the other rendition's pictures.
		verdict = Switch
	}
	// The main stream need not be decoded while a camera that begins on its substream waits for that.
	if kind != s.running || target != kind && !s.splice.hasPassed {
		return Standby
	}
	s.splice.pass(now, f)
	return verdict
}

// target returns the rendition that should run.
func (s *Selector) target(now time.Duration) (Kind, Reason) {
	usable := func(kind Kind) bool {
		return s.sources[kind].isSteady(now) || kind == s.running && !s.sources[kind].isDown(now)
	}
	mainUp := usable(Main)
	subUp := usable(Sub)
	switch {
	case !mainUp && !subUp:
		return s.running, s.reason
	case !mainUp:
		return Sub, MainDown
	case !subUp && s.wanted == Sub:
		return Main, SubDown
	case subUp && now < s.refusedUntil:
		return Sub, MainRefused
	case s.wanted == Sub:
		return Sub, Load
	}
	return Main, Fits
}

// Measure takes the measured cost of the rendition that runs.
func (s *Selector) Measure(now time.Duration, measured scheduler.Stream) {
	s.costs.measure(now, s.running, measured)
}

// Expected returns what the rendition that runs is taken to cost. Its Period is 0 if nothing is known.
func (s *Selector) Expected() scheduler.Stream { return s.costs.running }

// Refuse says that the rendition that runs cannot have its resources.
func (s *Selector) Refuse(now time.Duration) {
	if s.running == Main && now >= s.refusedUntil {
		s.refusalWait = min(max(2*s.refusalWait, firstRefusalWait), longestRefusalWait)
		s.refusedUntil = now + s.refusalWait
	}
}

// Choice is what admission may choose between.
type Choice struct {
	Main, Sub       scheduler.Stream
	Running, Wanted Kind
}

// Choice reports false if there is none at present. A camera whose main stream cannot run then wants its substream, so
// that it comes back only when there is room, unless it must run at full quality.
func (s *Selector) Choice(now time.Duration) (Choice, bool) {
	var estimates [2]scheduler.Stream
	estimates[s.running] = s.costs.running
	estimates[s.running.other()] = s.costs.other(s.running.other(), &s.sources)
	c := Choice{Main: estimates[Main], Sub: estimates[Sub], Running: s.running, Wanted: s.wanted}

	const full = scheduler.QualityFull
	known := c.Main.Period != 0 && c.Sub.Period != 0
	if known && (c.Main.Floor == full || c.Sub.Load(full) >= c.Main.Load(full)) {
		s.wanted = Main
		return Choice{}, false
	}
	if s.running == Sub && (s.reason == MainDown || s.reason == MainRefused) && s.costs.running.Floor != full {
		s.wanted = Sub
	}
	c.Wanted = s.wanted
	return c, known && s.sources[Main].isSteady(now) && s.sources[Sub].isSteady(now) && now >= s.refusedUntil
}
