package scheduler

import (
	"math"
	"time"
)

const (
	mixWindow   = 512 // frames over which the mix of kinds is averaged
	fitWindow   = 32  // frames of a kind over which its cost is fitted
	leastGroup  = 30  // frames taken to follow a lone key frame
	keyToOthers = 4   // how much dearer a key frame is taken to be, until both are measured
)

// Meter learns a stream's period and costs from its frames. The zero value is
// ready. It is not safe for concurrent use.
type Meter struct {
	period periodMeter
	frames int
	keys   int
	count  [kinds]float64 // recent arrivals, decoded or not
	size   [kinds]float64 // their mean size
	fits   [kinds]fit

	miss, total float64 // sums of absolute error, and of cost
}

// Arrive records a frame, whether or not it will be decoded. Its presentation
// time may be out of order, or wildly wrong now and then.
func (m *Meter) Arrive(presentation, arrival time.Duration, kind Kind, size int) {
	m.period.add(presentation, arrival)
	m.frames++
	if kind == Key {
		m.keys++
	}
	for k := range m.count {
		m.count[k] *= 1 - 1.0/mixWindow
	}
	m.count[kind]++
	m.size[kind] += (float64(size) - m.size[kind]) / min(m.count[kind], fitWindow)
}

// Observe records what a frame cost.
func (m *Meter) Observe(kind Kind, size int, cost time.Duration) {
	f, y := &m.fits[kind], float64(cost)
	if f.n > 0 {
		guess := f.predict(float64(size))
		m.miss, m.total = m.miss+math.Abs(guess-y), m.total+y
		if f.n > 4 {
			y = min(y, 4*guess+float64(minBudget)) // a stall of the host is billed to the thread that it stops
		}
	}
	f.add(float64(size), y)
}

// Predict estimates a frame's cost from its kind and size.
func (m *Meter) Predict(kind Kind, size int) time.Duration {
	return time.Duration(m.predict(kind, float64(size)))
}

func (m *Meter) predict(kind Kind, size float64) float64 {
	switch {
	case m.fits[kind].n > 0:
		return m.fits[kind].predict(size)
	case m.fits[Reference].n > 0:
		return m.fits[Reference].y
	}
	return m.fits[Key].y / keyToOthers
}

// PredictionError is the mean absolute error of Predict, over the mean cost.
func (m *Meter) PredictionError() float64 { return m.miss / max(m.total, 1) }

// Period returns the time between frames: 40 ms until two have arrived.
func (m *Meter) Period() time.Duration { return m.period.value() }

// Settled reports whether enough has been measured to refuse the stream on.
func (m *Meter) Settled() bool {
	return m.frames >= leastGroup && m.fits[Key].n+m.fits[Reference].n+m.fits[Disposable].n >= 3
}

// Stream returns the measured period, cost and shares. The cost is that of all
// frames that arrive, so shedding does not bias it.
func (m *Meter) Stream() Stream {
	var cost [kinds]float64
	n := m.count[Key] + m.count[Reference] + m.count[Disposable]
	for k := range kinds {
		cost[k] = m.count[k] / max(n, 1) * m.predict(k, m.size[k])
	}
	if m.keys == 1 && m.frames < leastGroup {
		cost[Key] *= n / leastGroup
	}
	s := Stream{Period: m.Period()}
	if sum := cost[Key] + cost[Reference] + cost[Disposable]; sum > 0 {
		s.Cost, s.KeyShare, s.DisposableShare = time.Duration(sum), cost[Key]/sum, cost[Disposable]/sum
	}
	if m.keys > 1 && n-m.count[Key] < 1 {
		// With nothing but key frames, all but one a second are disposable.
		s.KeyShare = min(s.Period.Seconds(), 1)
		s.DisposableShare = 1 - s.KeyShare
	}
	return s
}

// fit is a running least-squares line of cost y over size x.
type fit struct{ n, x, y, xx, xy float64 }

func (f *fit) add(x, y float64) {
	f.n++
	// The first frame of a kind pays for cold caches and tables: forget it fast.
	a := 1 / min(max(f.n-1, 1), fitWindow)
	dx, dy := x-f.x, y-f.y
	f.x, f.y = f.x+a*dx, f.y+a*dy
	f.xx, f.xy = (1-a)*(f.xx+a*dx*dx), (1-a)*(f.xy+a*dx*dy)
}

func (f *fit) predict(x float64) float64 {
	// A slope is damped where sizes hardly differ, and never makes the line
	// fall or pass below the origin.
	slope := f.xy / (f.xx + f.x*f.x/1000 + 1)
	return f.y + min(max(slope, 0), f.y/max(f.x, 1))*(x-f.x)
}
