package readers

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"example.org/mpsd/client"
	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/picture"
	"example.org/mpsd/internal/registry"
	"example.org/mpsd/internal/sampling"
	"example.org/mpsd/internal/testkit"
	"example.org/mpsd/internal/testkit/stage"
	"example.org/mpsd/internal/wire"
)

// rig is a server with one stream, which is named gate.
type rig struct {
	t      *testing.T
	camera *stage.Camera
	path   string
	close  func()
}

func newRig(t *testing.T) *rig {
	r := &rig{t: t, camera: stage.NewCamera(t, 4<<20), path: filepath.Join(t.TempDir(), "s")}
	dispatcher := stage.NewDispatcher(t)
	dispatcher.GrantAll(t)
	listener, err := net.ListenUnix("unix", &net.UnixAddr{Name: r.path})
	testkit.Must(t, err)
	server := Serve(listener, Options{
		Find: func(name string) (*picture.Feed, error) {
			if name != "gate" {
				return nil, registry.ErrNotFound
			}
			return r.camera.Feed, nil
		},
		Memory:   r.camera.Memory,
		Samplers: sampling.NewGroup(dispatcher.Lanes, dispatcher.Reservations),
	})
	r.close = sync.OnceFunc(server.Close)
	t.Cleanup(r.close)
	return r
}

func (r *rig) open(opt client.Options) *client.Reader {
	r.t.Helper()
	opt.Socket = r.path
	reader, err := client.Open(r.t.Context(), "gate", opt)
	testkit.Must(r.t, err)
	r.t.Cleanup(reader.Close)
	return reader
}

func (r *rig) expectNext(reader *client.Reader, level byte, skipped int) *client.Picture {
	r.t.Helper()
	p, err := reader.Next(r.t.Context())
	testkit.Must(r.t, err)
	if got := p.Row(0, p.Height-1)[0]; got != level || p.Skipped != skipped {
		r.t.Errorf("got picture %d after %d skipped, want %d after %d", got, p.Skipped, level, skipped)
	}
	return p
}

// forBothSupplies runs a test on the decoder's own pictures, and on converted ones.
func forBothSupplies(t *testing.T, test func(*testing.T, *rig, client.Options)) {
	for name, opt := range map[string]client.Options{"originals": {}, "conversions": {Format: "rgb24"}} {
		t.Run(name, func(t *testing.T) { test(t, newRig(t), opt) })
	}
}

func TestAReaderGetsTheNewestPictureThatItHasNotSeen(t *testing.T) {
	forBothSupplies(t, func(t *testing.T, r *rig, opt client.Options) {
		r.camera.Show(1, 2)
		slow := r.open(opt)
		fast := r.open(opt)
		held := r.expectNext(slow, 2, 0)
		r.expectNext(fast, 2, 0)
		for level := byte(3); level < 9; level++ {
			r.camera.Show(level)
			r.expectNext(fast, level, 0)
		}
		r.camera.Resize(32, 32)
		r.camera.Show(9)
		if got := held.Row(0, 0)[0]; got != 2 {
			t.Errorf("a picture changed to %d while it was held", got)
		}
		if p := r.expectNext(slow, 9, 6); p.Width != 32 {
			t.Errorf("after a change of size, a picture is %d wide", p.Width)
		}
	})
}

func TestAReaderCanGoOnAfterATimeOut(t *testing.T) {
	forBothSupplies(t, func(t *testing.T, r *rig, opt client.Options) {
		reader := r.open(opt)
		for range 3 {
			ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
			_, err := reader.Next(ctx)
			cancel()
			if !errors.Is(err, context.DeadlineExceeded) {
				t.Fatalf("got %v, want a time-out", err)
			}
		}
		r.camera.Show(5)
		r.expectNext(reader, 5, 0)
	})
}

func TestTheLastPictureComesBeforeTheEnd(t *testing.T) {
	forBothSupplies(t, func(t *testing.T, r *rig, opt client.Options) {
		reader := r.open(opt)
		r.camera.Show(1, 2)
		r.camera.End()
		r.expectNext(reader, 2, 1)
		if _, err := reader.Next(t.Context()); !errors.Is(err, io.EOF) {
			t.Errorf("got %v, want the end", err)
		}
	})
}

func TestAReaderThatIsBusyAtTheEndOfTheRunIsToldLater(t *testing.T) {
	r := newRig(t)
	reader := r.open(client.Options{})
	r.close()
	if _, err := reader.Next(t.Context()); !errors.Is(err, io.EOF) {
		t.Errorf("got %v, want the end", err)
	}
}

func TestAReaderThatGoesLeavesNothingBehind(t *testing.T) {
	forBothSupplies(t, func(t *testing.T, r *rig, opt client.Options) {
		r.camera.Show(1)
		before := r.camera.Used()
		opt.Hold = 3
		reader := r.open(opt)
		if r.camera.Used() < 4*before || r.camera.Readers() != 1 {
			t.Errorf("on connecting, the memory went from %d to %d bytes", before, r.camera.Used())
		}
		r.expectNext(reader, 1, 0)
		r.camera.Show(2)
		reader.Close()
		testkit.Eventually(t, "the memory", func() bool { return r.camera.Used() == before && r.camera.Readers() == 0 })
	})
}

func TestAReaderIsToldWhyItCannotRead(t *testing.T) {
	r := newRig(t)
	if _, err := client.Open(t.Context(), "yard", client.Options{Socket: r.path}); !errors.Is(err, client.ErrNotFound) {
		t.Errorf("got %v, want %v", err, client.ErrNotFound)
	}
	// The pictures' size is not known when this reader connects, so it is refused at the first one.
	early := r.open(client.Options{Hold: 16})
	r.camera.Resize(1000, 1000)
	r.camera.Show(1)
	_, firstErr := early.Next(t.Context())
	_, openErr := client.Open(t.Context(), "gate", client.Options{Socket: r.path, Hold: 16})
	for _, err := range []error{firstErr, openErr} {
		if !errors.Is(err, client.ErrRefused) || !strings.Contains(err.Error(), "of 4.0 MiB is free") {
			t.Errorf("got %v, want a refusal with the figures", err)
		}
	}
}

func TestTheNumberOfReadersIsBounded(t *testing.T) {
	r := newRig(t)
	for range config.MaxReaders {
		r.open(client.Options{})
	}
	if _, err := client.Open(t.Context(), "gate", client.Options{Socket: r.path}); !errors.Is(err, client.ErrRefused) {
		t.Errorf("got %v, want %v", err, client.ErrRefused)
	}
}

func TestNonsenseEndsOnlyItsOwnConnection(t *testing.T) {
	r := newRig(t)
	sound := r.open(client.Options{})
	hello := wire.Hello{Stream: "gate", View: wire.View{Hold: 1}}.Encode()
	next := wire.Request{Op: wire.Next, Timeout: wire.Forever}.Encode()
	for want, message := range map[string][]byte{
		"not mpsd's":         []byte("GET / HTTP/1.1\r\n\r\n"),
		"no request":         slices.Concat(hello, bytes.Repeat([]byte{0xff}, 16)),
		"only a vision task": slices.Concat(hello, wire.Request{Op: wire.Publish}.Encode()),
		"over the limit":     slices.Concat(hello, wire.Request{Op: wire.Publish, Size: 1 << 31}.Encode()),
		"still waiting":      slices.Concat(hello, next, next, next),
	} {
		conn, err := net.Dial("unix", r.path)
		testkit.Must(t, err)
		_, err = conn.Write(message)
		testkit.Must(t, err)
		answer, _ := io.ReadAll(conn) // Linux reports a reset if the server has left something unread.
		testkit.Must(t, conn.Close())
		if !bytes.Contains(answer, []byte(want)) {
			t.Errorf("got %q, want %q in it", bytes.ReplaceAll(answer, []byte{0}, nil), want)
		}
	}
	r.camera.Show(1)
	r.expectNext(sound, 1, 0)
}

func TestADecoderTakesTheMemoryOfAsFewReadersAsItNeeds(t *testing.T) {
	r := newRig(t)
	small := r.open(client.Options{})
	large := r.open(client.Options{Format: "rgb24", Width: 500, Height: 500})
	if used := r.camera.Used(); used > 0 {
		t.Errorf("the readers have taken %d bytes before the decoder", used)
	}
	r.camera.Show(1)
	r.expectNext(small, 1, 0)
	held := r.expectNext(large, 1, 0)

	reason := errors.New("it needs more")
	if r.camera.Reclaim(1<<20, reason) || r.camera.Readers() != 2 {
		t.Error("readers were evicted for more than they hold")
	}
	if !r.camera.Reclaim(500<<10, reason) {
		t.Error("no reader was evicted")
	}
	testkit.Eventually(t, "the memory", func() bool { return r.camera.Used() < 100<<10 })
	if held.Row(0, 0)[0] != 1 {
		t.Error("the evicted reader's picture has changed")
	}
	if _, err := large.Next(t.Context()); !errors.Is(err, client.ErrRefused) {
		t.Errorf("got %v, want %v", err, client.ErrRefused)
	}
	r.camera.Show(2)
	r.expectNext(small, 2, 0)
}
