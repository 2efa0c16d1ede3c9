package hardtask

import (
	"fmt"
	"time"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/shm"
)

// Settings lists the tasks as they were configured or added.
func (m *Manager) Settings() (tasks []config.Hard) {
	for t := range m.all {
		tasks = append(tasks, t.Hard)
	}
	return tasks
}

// Name returns the name of the task in a slot, if there is one.
func (m *Manager) Name(slot int) (string, bool) {
	if t := m.tasks[slot].Load(); t != nil {
		return t.Name, true
	}
	return "", false
}

// Programs returns the process IDs of the users' programs that are running.
func (m *Manager) Programs() (pids []int) {
	for t := range m.all {
		if pid := t.status.PID.Load(); pid != 0 {
			pids = append(pids, int(pid))
		}
	}
	return pids
}

// Jobs counts all the jobs of the run, including those of tasks that have been removed.
func (m *Manager) Jobs() shm.JobCounts {
	m.retiring.Lock()
	defer m.retiring.Unlock()
	jobs := m.opt.Shared.Saved.RetiredJobs
	for t := range m.all {
		jobs.Met += t.status.Met.Load()
		jobs.Missed += t.status.Missed.Load()
	}
	return jobs
}

// Reports returns each task's part of the summary. The result is never nil.
func (m *Manager) Reports() []report.Hard {
	reports := []report.Hard{}
	for t := range m.all {
		missedByHost := t.status.MissedByHost.Load() // This is counted last, so it never shows more than all misses.
		missed := t.status.Missed.Load()
		reports = append(reports, report.Hard{
			Name:         t.Name,
			Jobs:         t.status.Met.Load() + missed,
			Missed:       missed,
			MissedByHost: missedByHost,
			MaxResponse:  report.Millis(t.status.MaxResponse.Load()),
			Cost:         report.Millis(t.Cost.D()),
			Period:       report.Millis(t.Period.D()),
			Deadline:     report.Millis(t.Timing().Due()),
			Sporadic:     t.Sporadic,
			CPU:          m.opt.Lanes[t.Lane].CPU(),
			State:        t.status.State().String(),
			Overruns:     t.status.Overruns.Load(),
			Restarts:     t.status.Restarts.Load(),
			MaxReaction:  report.Millis(t.status.MaxReaction.Load()),
			JobTimes:     jobTimes(t.status),
		})
	}
	return reports
}

func jobTimes(status *shm.Task) *report.JobTimes {
	return &report.JobTimes{
		MedianStart:    report.Millis(status.Starts.Quantile(0.5)),
		P99Start:       report.Millis(status.Starts.Quantile(0.99)),
		MaxStart:       report.Millis(status.Starts.Max()),
		MedianResponse: report.Millis(status.Responses.Quantile(0.5)),
		P99Response:    report.Millis(status.Responses.Quantile(0.99)),
		MedianCost:     report.Millis(status.Costs.Quantile(0.5)),
		P99Cost:        report.Millis(status.Costs.Quantile(0.99)),
		MaxCost:        report.Millis(status.Costs.Max()),
	}
}

// condition is what a dispatcher has recorded of a program's behaviour.
type condition struct {
	state             shm.TaskState
	restarts          int64
	overran, bypassed bool
}

// Inspect returns what has happened to users' programs since the last call, which the control process does not report
// itself. An event with no kind is worth only a line in the log.
func (m *Manager) Inspect(now time.Time) (events []report.Event) {
	for t := range m.all {
		t.inspect(&m.opt.Shared.DeathReports[t.slot], func(kind, detail string) {
			events = append(events, report.Event{Time: now, Kind: kind, Task: t.Name, Detail: detail})
		})
	}
	return events
}

func (t *task) inspect(deathReport *shm.Record, tell func(kind, detail string)) {
	if deaths := t.status.Deaths.Load(); t.status.ReportedDeaths.Swap(deaths) != deaths {
		detail := "its program has died"
		deathReport.Load(&detail)
		tell(report.EventTaskDead, detail)
	}

	before := t.inspected
	after := condition{
		state:    t.status.State(),
		restarts: t.status.Restarts.Load(),
		overran:  t.status.Overruns.Load() > 0,
		bypassed: t.status.Bypassed.Load(),
	}
	t.inspected = after
	if after.overran && !before.overran {
		const overran = "its program overran the declared cost of %v, beyond which it has no guarantee: raise the cost"
		tell(report.EventTaskOverrun, fmt.Sprintf(overran, t.Cost.D()))
	}
	if after.bypassed && !before.bypassed {
		tell("", "its jobs get no real time, because they are not done by the thread that waited for the first one: "+
			"keep them on one thread, and wait there with a blocking read")
	}
	switch {
	case after.state == shm.TaskHung && before.state != shm.TaskHung:
		tell(report.EventTaskHung, "its program has hung: it has not finished a job for over a second")
	case after.state != shm.TaskRunning:
	case after.restarts > before.restarts:
		tell("", "its program runs again")
	case before.state == shm.TaskHung:
		tell("", "its program finishes jobs again")
	}
}
