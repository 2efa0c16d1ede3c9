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
package scheduler
