package paper

import "example.org/mpsd/internal/report"

// A measure gives one value for the part of a trial between two times, which are in seconds.
type measure func(t *trial, from, to int) float64

// allStreams stands for the name of a stream, where a measure covers them all.
const allStreams = ""

// meanOverFrames averages a value over the decoded frames of a stream. A frame counts where it finishes, and on a
// border it belongs to the earlier part.
func meanOverFrames(stream string, value func(*report.Frame) float64) measure {
	return func(t *trial, from, to int) float64 {
		var values sample
		for i := range t.frames {
			f := &t.frames[i]
			finish := f.Finish.Seconds()
			inSpan := finish > float64(from) && finish <= float64(to)
			inStream := stream == allStreams || f.Stream == stream
			if f.Outcome == report.Decoded && inSpan && inStream {
				values.add(value(f))
			}
		}
		return values.mean()
	}
}

// sumOverIntervals adds up a value over a trial's report intervals.
func sumOverIntervals(value func(*report.Interval) float64) measure {
	return func(t *trial, from, to int) float64 {
		intervals := t.summary.Intervals
		var sum float64
		for i := from; i < min(to, len(intervals)); i++ {
			sum += value(&intervals[i])
		}
		return sum
	}
}

// latePercent is 100 for a late frame and 0 for any other, so that its mean is the percentage that are late.
func latePercent(f *report.Frame) float64 {
	if f.Finish > f.Deadline {
		return 100
	}
	return 0
}

func tardinessMillis(f *report.Frame) float64 { return report.Millis(max(f.Finish-f.Deadline, 0)) }
func responseMillis(f *report.Frame) float64  { return report.Millis(f.Finish - f.Arrival) }

func cpuPercent(iv *report.Interval) float64    { return 100 * iv.CPU }
func framesDecoded(iv *report.Interval) float64 { return float64(iv.Decoded) }
func framesArrived(iv *report.Interval) float64 { return float64(iv.Ideal) }
