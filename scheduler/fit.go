package scheduler

// fitWindow is the number of frames of one kind over which its size and cost are averaged.
const fitWindow = 32

// costFit is a running least-squares line that gives a frame's cost in nanoseconds from its size in bytes. Its
// moments are exponentially weighted, so that it follows a scene that changes.
type costFit struct {
	samples      float64
	meanSize     float64
	meanCost     float64
	sizeVariance float64
	covariance   float64
}

func (f *costFit) add(size, cost float64) {
	f.samples++
	// The first frame of a kind pays for cold caches and tables, so the second has a weight of 1 and replaces it.
	weight := 1 / min(max(f.samples-1, 1), fitWindow)
	sizeDelta := size - f.meanSize
	costDelta := cost - f.meanCost
	f.meanSize += weight * sizeDelta
	f.meanCost += weight * costDelta
	f.sizeVariance = (1 - weight) * (f.sizeVariance + weight*sizeDelta*sizeDelta)
	f.covariance = (1 - weight) * (f.covariance + weight*sizeDelta*costDelta)
}

func (f *costFit) predict(size float64) float64 {
	// The terms beside the variance damp the slope where sizes hardly differ, and keep the divisor above zero.
	slope := f.covariance / (f.sizeVariance + f.meanSize*f.meanSize/1000 + 1)
	// The line never falls, and never passes below the origin.
	steepest := f.meanCost / max(f.meanSize, 1)
	slope = min(max(slope, 0), steepest)
	return f.meanCost + slope*(size-f.meanSize)
}
