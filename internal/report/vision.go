package report

import "time"

// Vision is the record of a vision task.
type Vision struct {
	Name   string `json:"name"`
	Stream string `json:"stream"`
	State  string `json:"state"`
	// Error is why the task is refused, or why its program last ended.
	Error    string `json:"error,omitempty"`
	CPU      int    `json:"cpu"`
	Restarts int64  `json:"restarts"`

	Jobs      int64            `json:"jobs"`
	Results   int64            `json:"results"`
	Skipped   int64            `json:"pictures_skipped"`
	SkippedBy map[string]int64 `json:"skipped_by_reason"`

	MeanCost float64 `json:"mean_cost_ms"`
	// MeanDelay and MaxDelay run from a frame's last packet to the end of the job on its picture.
	MeanDelay float64 `json:"mean_delay_ms"`
	MaxDelay  float64 `json:"max_delay_ms"`
}

// SkipReason says why a vision task did no job on a picture.
type SkipReason uint8

const (
	// SkippedOverload means that a newer picture came while the task was busy, or was waiting for the CPU.
	SkippedOverload SkipReason = iota
	// SkippedPeriod means that the task's period had not passed.
	SkippedPeriod
	// SkippedRefused means that the task was refused.
	SkippedRefused
	// SkippedNotRunning means that the program was starting or had ended, or that it failed in that job.
	SkippedNotRunning

	// SkipReasons is the number of reasons.
	SkipReasons
)

func (r SkipReason) String() string {
	return [...]string{"overload", "period", "refused", "not_running"}[r]
}

// VisionTally counts the work of a vision task. It holds no pointers, so that it can live in shared memory.
type VisionTally struct {
	// Starts counts the times that the program has been started.
	Starts int64
	// EarlierResults counts those from before a reload changed the task. Their numbers go on, for their readers.
	EarlierResults int64
	Jobs           int64
	Skipped        [SkipReasons]int64
	// Cost and Delay are sums over the jobs.
	Cost, Delay time.Duration
	MaxDelay    time.Duration
}

// CountJob records a job that has ended.
func (t *VisionTally) CountJob(cost, delay time.Duration) {
	t.Jobs++
	t.Cost += cost
	t.Delay += delay
	t.MaxDelay = max(t.MaxDelay, delay)
}

// Vision turns the tally into the figures of a task's record.
func (t *VisionTally) Vision() Vision {
	jobs := time.Duration(max(t.Jobs, 1))
	v := Vision{
		Restarts:  max(t.Starts-1, 0),
		Jobs:      t.Jobs,
		SkippedBy: map[string]int64{},
		MeanCost:  Millis(t.Cost / jobs),
		MeanDelay: Millis(t.Delay / jobs),
		MaxDelay:  Millis(t.MaxDelay),
	}
	for reason := range SkipReasons {
		if n := t.Skipped[reason]; n > 0 {
			v.Skipped += n
			v.SkippedBy[reason.String()] = n
		}
	}
	return v
}
