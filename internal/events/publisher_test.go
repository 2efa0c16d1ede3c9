package events

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"image/jpeg"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"example.org/mpsd/framebuf"
	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/report"
)

// rig is a publisher whose encoder and sink each take 10 ms of a bubble's virtual time.
type rig struct {
	*Publisher
	delivered []report.Event
	logged    []string
	stillErr  error
	// held counts the pictures that have not been released.
	held atomic.Int32
}

func newRig() *rig {
	r := new(rig)
	r.Publisher = NewPublisher(Options{
		Still: func(*framebuf.Image) ([]byte, error) {
			time.Sleep(10 * time.Millisecond)
			if r.stillErr != nil {
				return nil, r.stillErr
			}
			return []byte("jpeg"), nil
		},
		Deliver: func(e report.Event) {
			time.Sleep(10 * time.Millisecond)
			r.delivered = append(r.delivered, e)
		},
		Log: func(format string, args ...any) { r.logged = append(r.logged, fmt.Sprintf(format, args...)) },
	})
	return r
}

// start runs the publisher. The function that it returns ends it.
func (r *rig) start() (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { r.Run(ctx) })
	return func() {
		cancel()
		running.Wait()
	}
}

func (r *rig) picture() *framebuf.Picture {
	r.held.Add(1)
	return framebuf.New(framebuf.Image{}, func() { r.held.Add(-1) })
}

// job ends at a given time, or never if that is zero.
type job struct {
	endsAt   time.Time
	reaction time.Duration
}

func (j job) Reaction() (time.Duration, bool) {
	return j.reaction, !j.endsAt.IsZero() && !time.Now().Before(j.endsAt)
}

func (job) Patience() time.Duration { return 2 * time.Second }

func TestABurstFromEveryStreamIsDeliveredWholeAndInOrder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig()
		stop := r.start()
		for i := range config.MaxStreams {
			r.Raise(Pending{Event: report.Event{Stream: strconv.Itoa(i)}, Picture: r.picture(), Job: job{}})
		}
		// The stills and the sink take 5.12 s. Waiting for the jobs one after another would add 512 s.
		time.Sleep(6 * time.Second)
		synctest.Wait()
		if len(r.delivered) != config.MaxStreams || r.held.Load() != 0 {
			t.Errorf("%d events were delivered, and %d pictures are held", len(r.delivered), r.held.Load())
		}
		stop()
		for i, e := range r.delivered {
			if e.Stream != strconv.Itoa(i) || string(e.Still) != "jpeg" || e.Reaction != 0 {
				t.Fatalf("event %d is %+v", i, e)
			}
		}
	})
}

func TestAnEventWaitsForItsJobButItsPictureDoesNot(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig()
		defer r.start()()
		r.Raise(Pending{Job: job{endsAt: time.Now().Add(time.Second), reaction: 2500 * time.Microsecond}})
		r.Raise(Pending{Picture: r.picture()})
		time.Sleep(900 * time.Millisecond)
		if held := r.held.Load(); held != 0 {
			t.Errorf("%d pictures wait behind the job", held)
		}
		time.Sleep(time.Second)
		synctest.Wait()
		if len(r.delivered) != 2 || r.delivered[0].Reaction != 2.5 {
			t.Errorf("got %+v, want two events, the first with a reaction of 2.5 ms", r.delivered)
		}
	})
}

func TestAFullPublisherSaysSoAndReleasesThePicture(t *testing.T) {
	r := newRig()
	for i := range Capacity {
		if !r.Raise(Pending{}) {
			t.Fatalf("event %d found no room", i)
		}
	}
	if r.Raise(Pending{Picture: r.picture()}) || r.held.Load() != 0 {
		t.Errorf("one more event was taken, or %d pictures are held", r.held.Load())
	}
}

func TestTheLastEventsAreDeliveredWithoutWaitingForTheirJobs(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig()
		r.Raise(Pending{Picture: r.picture(), Job: job{}})
		began := time.Now()
		r.start()()
		if len(r.delivered) != 1 || r.held.Load() != 0 || time.Since(began) > time.Second {
			t.Errorf("after %v, %d events were delivered", time.Since(began), len(r.delivered))
		}
	})
}

func TestAnEventOutlivesTheFailureOfItsStill(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig()
		r.stillErr = errors.New("no encoder")
		r.Raise(Pending{Event: report.Event{Stream: "gate"}, Picture: r.picture()})
		r.start()()
		const want = "[stream gate: no still for an event: no encoder]"
		if len(r.delivered) != 1 || r.held.Load() != 0 || fmt.Sprint(r.logged) != want {
			t.Errorf("delivered %+v and logged %q", r.delivered, r.logged)
		}
	})
}

func TestAStillIsShrunkButNeverEnlarged(t *testing.T) {
	for width, want := range map[int]int{1280: 640, 320: 320} {
		picture := framebuf.Image{Depth: 8}
		picture.Planes[0] = framebuf.Plane{Data: make([]byte, width*width), Stride: width, Width: width, Height: width}
		still, err := Still(&picture)
		if err != nil {
			t.Fatal(err)
		}
		if got, err := jpeg.DecodeConfig(bytes.NewReader(still)); got.Width != want || got.Height != want {
			t.Errorf("a square of %d became %dx%d (%v), want %d", width, got.Width, got.Height, err, want)
		}
	}
}
