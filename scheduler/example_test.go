package scheduler_test

import (
	"fmt"
	"log"
	"time"

	"example.org/mpsd/scheduler"
)

// A frame gets the CPU until a hard job is released.
func Example() {
	const ms = time.Millisecond
	s, err := scheduler.New(scheduler.Config{Policy: scheduler.MPS, Tasks: 1, Streams: 1, Frames: 16})
	if err != nil {
		log.Fatal(err)
	}
	if err := s.AddHard(0, 0, scheduler.Hard{Cost: 3 * ms, Period: 30 * ms, Phase: 2 * ms}); err != nil {
		log.Fatal(err)
	}
	if err := s.SetStream(0, 0, scheduler.Stream{Cost: 4 * ms, Period: 40 * ms}); err != nil {
		log.Fatal(err)
	}
	s.Release(0, 0, scheduler.Frame{Kind: scheduler.Key})

	d := s.Next(0)
	fmt.Println("frame:", d.Class == scheduler.MediaJob, "until", d.Until)
	d = s.Next(d.Until)
	fmt.Println("hard job:", d.Class == scheduler.HardJob, "until", d.Until)
	// Output:
	// frame: true until 2ms
	// hard job: true until 5ms
}
