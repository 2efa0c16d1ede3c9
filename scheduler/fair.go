package scheduler

// Offer returns the quality that each stream can expect when the streams share
// what the hard tasks leave of capacity, by weight.
func Offer(hard []Hard, streams []Stream, capacity float64) []Quality {
	for _, t := range hard {
		capacity -= t.Load()
	}
	level := waterLevel(streams, capacity)
	offers := make([]Quality, len(streams))
	for i, st := range streams {
		offers[i] = st.qualityAt(st.fairShare(level))
	}
	return offers
}

// qualityAt returns the best quality that the stream can give with this fraction of a CPU.
func (s Stream) qualityAt(load float64) Quality {
	switch {
	case load >= s.Load(QualityFull):
		return QualityFull
	case load >= s.Load(QualityReference):
		return QualityReference
	case load > s.Load(QualityKey):
		return QualityPartial
	}
	return QualityKey
}

// fairShare is the load that a stream gets when each unit of weight gets level. It is never more than the stream can
// use, nor less than its Floor needs.
func (s Stream) fairShare(level float64) float64 {
	return max(min(level*s.weight(), s.Load(QualityFull)), s.Load(s.Floor))
}

// waterLevel returns the highest level at which the fair shares fit capacity. This is weighted max-min fairness by
// water-filling. It bisects a fixed number of times, so that its time is bounded on a real-time thread.
func waterLevel(streams []Stream, capacity float64) float64 {
	const bisections = 16

	// Bisection never reaches its upper bound, so that starts at twice the level that satisfies every stream.
	var low, high float64
	for _, st := range streams {
		high = max(high, 2*st.Load(QualityFull)/st.weight())
	}
	for range bisections {
		level := (low + high) / 2
		var total float64
		for i := range streams {
			total += streams[i].fairShare(level)
		}
		if total <= capacity+tolerance {
			low = level
		} else {
			high = level
		}
	}
	return low
}
