// Package scheduler shares one CPU between hard real-time tasks and video
// streams, by Kim's Minimal Period Server and four related policies.
//
// A [Scheduler] is a pure state machine. It has no clock, goroutine or I/O:
// the caller reports events with their time, asks [Scheduler.Next] what to
// run, and asks again at the next event or when the [Decision] expires. Times
// are durations since a fixed origin; they are never negative, and must not go
// backwards. After [New], only errors allocate, so a Scheduler can run on a
// real-time thread. It is not safe for concurrent use.
//
// [Admit] and [Offer] decide what fits on a CPU. A [Meter] turns a stream's
// measured frames into the figures that they and the Scheduler need.
//
// # Terms
//
// A job is one release of a hard task, and a frame is one release of a stream.
// The load of a task is its cost divided by its period. EDF is earliest
// deadline first.
//
// The Minimal Period Server divides time into server periods of length Ts, the
// shortest period of any task. In each, a hard task may run for its allotment,
// which is its load times Ts. The allotments add up to E_H. The streams share
// one budget, E_M, which is their total load times Ts.
//
// The slack is how long all hard work could be put off with EDF still meeting
// every deadline afterwards. Every policy but [MPSPaper] departs from EDF only
// within the slack, and that is why it meets hard deadlines.
//
// Overtime is what a hard task gets beyond its reservation, when a job takes longer than its declared cost.
//
// To shed a frame is to drop it before it is decoded, so that others stay fresh.
//
// A sampling task is a multimedia task that only wants its newest job, as a
// vision program does. It joins as a [Stream], and its jobs as frames.
package scheduler
