package scheduler

import (
	"math"
	"time"
)

const (
	// mixWindow is the number of frames over which the mix of kinds is averaged.
	mixWindow = 512
	// assumedGroup is the length in frames that a group of pictures is taken to have at least, until a second key
	// frame shows otherwise.
	assumedGroup = 30
	// keyCostRatio is how many times dearer than other frames a key frame is taken to be, until both are measured.
	keyCostRatio = 4
	// minSamples is the number of costs that must be observed before a Meter is settled.
	minSamples = 3

	// A stall of the host is charged to the thread that it stops. So once a fit has more than trustedSamples, it
	// takes no cost as more than outlierRatio times what it predicted.
	trustedSamples = 4
	outlierRatio   = 4
)

// Meter learns a stream's period and costs from its frames. The zero value is
// ready. It is not safe for concurrent use.
type Meter struct {
	period periodMeter
	// frames counts all arrivals.
	frames int
	// keyFrames counts the key frames among them.
	keyFrames int

	// recent is a decaying count of the arrivals of each kind, whether decoded or not.
	recent [numKinds]float64
	// meanSize is the mean size of those arrivals, in bytes.
	meanSize [numKinds]float64
	// fits predicts the cost of each kind of frame from its size.
	fits [numKinds]costFit

	// errorSum adds up the absolute errors of the predictions.
	errorSum float64
	// costSum adds up the true costs of the same frames.
	costSum float64
}

// Arrive records a frame, whether or not it will be decoded. Its presentation
// time may be out of order, or wildly wrong now and then.
func (m *Meter) Arrive(presentation, arrival time.Duration, kind Kind, size int) {
	m.period.add(presentation, arrival)
	m.frames++
	if kind == Key {
		m.keyFrames++
	}
	for k := range m.recent {
		m.recent[k] *= 1 - 1.0/mixWindow
	}
	m.recent[kind]++
	m.meanSize[kind] += (float64(size) - m.meanSize[kind]) / min(m.recent[kind], fitWindow)
}

// Observe records what a frame cost.
func (m *Meter) Observe(kind Kind, size int, cost time.Duration) {
	fit := &m.fits[kind]
	observed := float64(cost)
	if fit.samples > 0 {
		predicted := fit.predict(float64(size))
		m.errorSum += math.Abs(predicted - observed)
		m.costSum += observed
		if fit.samples > trustedSamples {
			observed = min(observed, outlierRatio*predicted+float64(minBudget))
		}
	}
	fit.add(float64(size), observed)
}

// Predict estimates a frame's cost from its kind and size.
func (m *Meter) Predict(kind Kind, size int) time.Duration {
	return time.Duration(m.predict(kind, float64(size)))
}

// predict returns a cost in nanoseconds. For a kind that has not been measured, it goes by another kind.
func (m *Meter) predict(kind Kind, size float64) float64 {
	switch {
	case m.fits[kind].samples > 0:
		return m.fits[kind].predict(size)
	case m.fits[Reference].samples > 0:
		return m.fits[Reference].meanCost
	}
	return m.fits[Key].meanCost / keyCostRatio
}

// PredictionError is the mean absolute error of Predict, over the mean cost.
func (m *Meter) PredictionError() float64 { return m.errorSum / max(m.costSum, 1) }

// Period returns the time between frames: 40 ms until two have arrived.
func (m *Meter) Period() time.Duration { return m.period.value() }

// Settled reports whether enough has been measured to refuse the stream on.
func (m *Meter) Settled() bool {
	samples := m.fits[Key].samples + m.fits[Reference].samples + m.fits[Disposable].samples
	return m.frames >= assumedGroup && samples >= minSamples
}

// Stream returns the measured period, cost and shares. The cost is that of all
// frames that arrive, so shedding does not bias it.
func (m *Meter) Stream() Stream {
	arrivals := m.recent[Key] + m.recent[Reference] + m.recent[Disposable]

	// Each kind contributes to the mean cost of a frame in proportion to how often it arrives.
	var contribution [numKinds]float64
	for k := range numKinds {
		contribution[k] = m.recent[k] / max(arrivals, 1) * m.predict(k, m.meanSize[k])
	}
	if m.keyFrames == 1 && m.frames < assumedGroup {
		// A stream starts with a key frame, which would weigh too much among its first few frames.
		contribution[Key] *= arrivals / assumedGroup
	}

	s := Stream{Period: m.Period()}
	if cost := contribution[Key] + contribution[Reference] + contribution[Disposable]; cost > 0 {
		s.Cost = time.Duration(cost)
		s.KeyShare = contribution[Key] / cost
		s.DisposableShare = contribution[Disposable] / cost
	}
	if onlyKeyFrames := m.keyFrames > 1 && arrivals-m.recent[Key] < 1; onlyKeyFrames {
		// With nothing but key frames, all but one a second are disposable.
		s.KeyShare = min(s.Period.Seconds(), 1)
		s.DisposableShare = 1 - s.KeyShare
	}
	return s
}
