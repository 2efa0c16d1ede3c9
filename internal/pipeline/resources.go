package pipeline

import (
	"errors"
	"time"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/admission"
	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/lane"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/memregions"
	"example.org/mpsd/scheduler"
)

// This file is how a rendition gets and loses its CPU time, bus and memory. Each method takes intake.mu, which guards
// the placement.

// place returns the rendition's first lane, with the reason if its declared cost does not fit.
func (in *intake) place() (home *lane.Lane, refusal error) {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.placement.claim.Place(rt.Now())
	return in.placement.follow(), in.placement.claim.Reason()
}

// cancelPlacement undoes place, for a source that is not opened after all.
func (in *intake) cancelPlacement() {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.placement.claim.Cancel()
	in.placement.follow()
}

// withdraw frees the reservation, and takes the rendition off its lane for good.
func (in *intake) withdraw() {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.placement.claim.Withdraw()
	in.placement.follow()
	in.placement.binding.Leave()
}

// reevaluate tells admission what the rendition needs now.
func (in *intake) reevaluate(now time.Duration) {
	in.mu.Lock()
	defer in.mu.Unlock()
	claim := in.placement.claim
	activity := admission.Activity{Active: in.monitor.Active(), Bus: busLoad(in.monitor.Format(), claim.Meter.Period())}
	wasAdmitted := claim.State() == admission.Admitted
	in.placement.announce(claim.Reevaluate(now, activity))
	if !wasAdmitted && claim.State() == admission.Admitted {
		in.monitor.ClearProblem() // A stream that has decoded enough to be measured has overcome its first troubles.
	}
}

// decisions are what admission has made of all the streams' needs, by slot.
type decisions struct {
	evicted map[int]error
	offers  map[int]scheduler.Quality
}

// apply carries out the decisions about one slot.
func (in *intake) apply(now time.Duration, d decisions, slot int) {
	in.mu.Lock()
	defer in.mu.Unlock()
	if reason, ok := d.evicted[slot]; ok {
		in.placement.announce(in.placement.claim.Evicted(now, reason))
	}
	if quality, ok := d.offers[slot]; ok {
		in.placement.offer(quality)
	}
	in.placement.follow()
}

// reserveBus is the first step in opening a decoder. One of the next two methods must follow.
func (in *intake) reserveBus(format ingest.Format, period time.Duration) error {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.placement.claim.ReserveBus(busLoad(format, period))
}

func (in *intake) decoderOpened(formatChanged bool) {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.placement.announce(in.placement.claim.Acquired(rt.Now(), formatChanged))
	in.monitor.ClearProblem()
}

func (in *intake) decoderRefused(now time.Duration, outcome report.Outcome, reason error) {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.placement.announce(in.placement.claim.RefuseResource(now, outcome, reason))
}

// idleAction is what should be done with a decoder that no frame is about to use.
type idleAction uint8

const (
	keepDecoder idleAction = iota
	// drainDecoder brings out pictures that would otherwise wait for frames which are not coming.
	drainDecoder
	// closeDecoder frees the memory of a stream that is refused.
	closeDecoder
)

// idleAction chooses one. The decoder loses its reference pictures by either change, so the chain is broken here,
// before another frame can start.
func (in *intake) idleAction(picturesPending bool) idleAction {
	in.mu.Lock()
	defer in.mu.Unlock()
	_, refused := in.placement.claim.Dropping()
	starved := in.queue.Len() == 0 && (!in.monitor.Active() || in.queue.AwaitsKeyFrame())
	switch {
	case refused:
		in.queue.BreakChain()
		return closeDecoder
	case starved && picturesPending:
		in.queue.BreakChain()
		return drainDecoder
	}
	return keepDecoder
}

// busLoad estimates the memory traffic of decoding, in bytes a second. Each picture is written once, and about as much
// is read to predict it.
func busLoad(f ingest.Format, period time.Duration) config.Size {
	luma := f.CodedWidth * f.CodedHeight * ((f.Depth + 7) / 8)
	chroma := (2 * luma) >> (f.ChromaShiftX + f.ChromaShiftY)
	return config.Size(2 * float64(luma+chroma) / period.Seconds())
}

// outcomeOf returns NoMemory for a shortage of memory, and the given outcome for any other error.
func outcomeOf(err error, otherwise report.Outcome) report.Outcome {
	if _, short := errors.AsType[*memregions.ShortError](err); short {
		return report.NoMemory
	}
	return otherwise
}
