package lease

import (
	"errors"
	"os"
	"strings"
	"testing"

	"example.org/mpsd/internal/admission"
	"example.org/mpsd/internal/testkit"
	"example.org/mpsd/internal/testkit/stage"
	"example.org/mpsd/internal/wire"
)

type lent struct {
	wire.Reply
	file *os.File
}

func (l lent) firstPixel(t *testing.T) byte {
	t.Helper()
	var pixel [1]byte
	_, err := l.file.ReadAt(pixel[:], int64(l.Planes[0].Offset))
	testkit.Must(t, err)
	return pixel[0]
}

func newLender(t *testing.T, camera *stage.Camera, view wire.View) (lendNext func(level byte) lent) {
	l := New(view, camera.Memory)
	t.Cleanup(l.Close)
	return func(level byte) lent {
		t.Helper()
		camera.Show(level)
		p, _ := camera.Newest()
		reply, file, err := l.Lend(p, 0)
		testkit.Must(t, err)
		return lent{Reply: reply, file: file}
	}
}

func TestTheLatestPicturesStayAsTheyAreThroughAChangeOfSize(t *testing.T) {
	for _, format := range []string{"", "gray", "rgb24"} {
		camera := stage.NewCamera(t, 1<<20)
		lendNext := newLender(t, camera, wire.View{Format: format, Hold: 2})
		before := lendNext(1)
		for level := byte(2); level < 8; level++ {
			camera.Resize(32*int(level/2), 48)
			latest := lendNext(level)
			if got := before.firstPixel(t); got != level-1 || latest.firstPixel(t) != level {
				t.Errorf("%q: picture %d shows %d once the next is lent", format, level-1, got)
			}
			if width := int(latest.Planes[0].Width); width != 32*int(level/2) {
				t.Errorf("%q: picture %d is %d wide", format, level, width)
			}
			before = latest
		}
	}
}

func TestAReplyDescribesWhatIsInItsBuffer(t *testing.T) {
	type shape struct {
		format           string
		channels, planes int
		first            wire.Plane
	}
	for view, want := range map[wire.View]shape{
		{Hold: 1}:                       {"gray", 1, 1, wire.Plane{Stride: 64, Width: 64, Height: 48}},
		{Hold: 1, Format: "bgr24"}:      {"bgr24", 3, 1, wire.Plane{Stride: 192, Width: 64, Height: 48}},
		{Hold: 1, Width: 20, Height: 8}: {"yuv420p", 1, 3, wire.Plane{Stride: 32, Width: 20, Height: 8}},
	} {
		r := newLender(t, stage.NewCamera(t, 1<<20), view)(200)
		got := shape{r.Format.String(), int(r.Channels), int(r.PlaneCount), r.Planes[0]}
		if got != want || r.Timestamp != 200 || r.SenderTime != 0 || r.firstPixel(t) != 200 {
			t.Errorf("%+v: got %+v, want %+v", view, r.Reply, want)
		}
	}
}

func TestAShortageIsRefusedWithTheFigures(t *testing.T) {
	camera := stage.NewCamera(t, 1<<20)
	camera.Resize(400, 400)
	camera.Show(1)
	p, _ := camera.Newest()
	defer p.Release()
	for view, want := range map[wire.View]string{
		{Hold: 8}:                           "8 of its pictures of 400x400",
		{Hold: 2, Format: "bgr24"}:          "2 of its pictures of 400x400",
		{Hold: 1, Width: 2000, Height: 900}: "1 of its pictures of 2000x900",
	} {
		l := New(view, camera.Memory)
		err := l.Reserve(p)
		l.Close()
		if !errors.Is(err, admission.ErrRefused) || !strings.Contains(err.Error(), want) ||
			!strings.Contains(err.Error(), "raise --memory") {
			t.Errorf("%+v: got %v, want a refusal with %q", view, err, want)
		}
	}
}
