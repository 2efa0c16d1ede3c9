package vision

import (
	"context"
	"errors"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"example.org/mpsd/internal/lease"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/sampling"
	"example.org/mpsd/internal/testkit"
	"example.org/mpsd/internal/testkit/stage"
	"example.org/mpsd/internal/wire"
)

var (
	hello = wire.Hello{View: wire.View{Hold: 1}}.Encode()
	next  = wire.Request{Op: wire.Next}.Encode()
)

func result(op wire.Op, text string) []byte {
	return append(wire.Request{Op: op, Size: uint32(len(text))}.Encode(), text...)
}

// rig is a session whose program has said all that it ever will.
type rig struct {
	session
	ctx      context.Context
	camera   *stage.Camera
	triggers []time.Duration
}

func newRig(t *testing.T, said ...[]byte) *rig {
	sockets, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	testkit.Must(t, err)
	ours := os.NewFile(uintptr(sockets[0]), "ours")
	theirs := os.NewFile(uintptr(sockets[1]), "theirs")
	t.Cleanup(func() { _ = errors.Join(ours.Close(), theirs.Close()) })
	_, err = theirs.Write(slices.Concat(said...))
	testkit.Must(t, err)

	r := &rig{camera: stage.NewCamera(t, 1<<20)}
	r.session = session{peer: wire.NewPeer(ours), results: new(wire.Results), jobTimeout: time.Minute}
	r.trigger = func(cause time.Duration) { r.triggers = append(r.triggers, cause) }
	r.excused = func() bool { return false }
	r.lender = lease.New(wire.View{Hold: 1}, r.camera.Memory)
	t.Cleanup(r.lender.Close)
	r.ctx, r.fail = context.WithCancelCause(t.Context())
	context.AfterFunc(r.ctx, r.peer.HangUp)
	return r
}

// job runs a job, and returns the arrival time of its picture.
func (r *rig) job() (time.Duration, error) {
	r.camera.Show(7)
	p, _ := r.camera.Newest()
	return rt.FromTime(p.Arrival), r.runJob(sampling.Job{Picture: p})
}

func TestAResultCarriesItsPicturesTimes(t *testing.T) {
	r := newRig(t, hello, next, result(wire.Publish, "first"), result(wire.Publish, "second"), next)
	testkit.Must(t, r.greet(time.Minute))
	arrival, err := r.job()
	testkit.Must(t, err)
	var buffer [wire.MaxResult]byte
	size, stamp, _ := r.results.Read(&buffer)
	if string(buffer[:size]) != "second" || stamp.Number != 2 || stamp.Timestamp != 7 || stamp.Arrival != arrival {
		t.Errorf("got %q with %+v", buffer[:size], stamp)
	}
	if stamp.Published < arrival || len(r.triggers) > 0 {
		t.Errorf("published at %v for a picture from %v, with the triggers %v", stamp.Published, arrival, r.triggers)
	}
}

func TestAJobSendsAtMostTwoTriggers(t *testing.T) {
	for asked, want := range map[int]int{1: 1, 2: 2, 50: 2} {
		r := newRig(t, slices.Repeat(result(wire.PublishAndTrigger, "x"), asked), next)
		arrival, err := r.job()
		testkit.Must(t, err)
		if !slices.Equal(r.triggers, slices.Repeat([]time.Duration{arrival}, want)) {
			t.Errorf("%d results gave the triggers %v, want %d at %v", asked, r.triggers, want, arrival)
		}
	}
}

func TestAProgramThatDoesNotAnswerHasHung(t *testing.T) {
	starting := newRig(t, hello)
	startErr := starting.greet(time.Millisecond)
	working := newRig(t)
	working.jobTimeout = time.Millisecond
	excuses := 3
	working.excused = func() bool {
		excuses--
		return excuses >= 0
	}
	_, jobErr := working.job()
	if excuses >= 0 {
		t.Error("a job that was waiting for the CPU was taken for hung")
	}
	if startErr == nil || jobErr == nil {
		t.Errorf("got %v and %v, want errors", startErr, jobErr)
	}
	for _, r := range []*rig{starting, working} {
		if cause := context.Cause(r.ctx); !errors.Is(cause, errHung) {
			t.Errorf("got %v, want %v", cause, errHung)
		}
	}
}

func TestAProgramThatTalksNonsenseIsToldApart(t *testing.T) {
	for want, said := range map[string][]byte{
		"not mpsd's":              []byte("starting up\n"),
		"before it had a picture": slices.Concat(hello, result(wire.Publish, "")),
	} {
		if err := newRig(t, said).greet(time.Minute); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
