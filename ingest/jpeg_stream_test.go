package ingest

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"example.org/mpsd/internal/testkit"
	"example.org/mpsd/memregions"
)

const (
	// testImage has a thumbnail, fill bytes, a stuffed zero and a restart marker.
	testImage = "\xff\xd8" + "\xff\xe1\x00\x07\xff\xd8\xff\xff\xd9" +
		"\xff\xff\xda\x00\x02" + "a\xff\x00b\xff\xd0c\xff\xd9"
	damaged = "damaged"
)

func part(image string, length int) string {
	return fmt.Sprintf("\r\n--frame\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n%s", length, image)
}

// imagesIn returns each image of a body, or the word for its fault, and the error that ends them.
func imagesIn(t testing.TB, body io.Reader) (images []string, err error) {
	memory := memregions.New(1 << 20)
	s := newJPEGStream(body, memory)
	for err == nil {
		var f Frame
		switch f, err = s.next(); {
		case f.Fault != Intact:
			images = append(images, damaged)
		case f.Size > 0:
			images = append(images, string(f.Data))
		}
		f.Release()
	}
	testkit.Must(t, memory.Close()) // This fails if a buffer has leaked.
	return images, err
}

var (
	noEOI     = strings.TrimSuffix(testImage, "\xff\xd9")
	wholePart = part(testImage, len(testImage))

	multipartCases = []struct {
		name, body string
		want       []string
	}{
		{"as it should be", wholePart + wholePart + "\r\n--frame--", []string{testImage, testImage}},
		{"no parts at all", testImage + testImage, []string{testImage, testImage}},
		{"wrong lengths", part(testImage, 3) + "\xff\xd8" + part(testImage, 999), []string{testImage, testImage}},
		{"no EOI", strings.Repeat(part(noEOI, len(noEOI)), 2) + wholePart, []string{noEOI, noEOI, testImage}},
		{"a scan cut short", wholePart + part(noEOI, len(noEOI)) + wholePart,
			[]string{testImage, damaged, testImage}},
		{"a segment cut short", part(testImage[:6], 99) + wholePart, []string{damaged, testImage}},
		{"a body cut short", wholePart + part(noEOI, 99), []string{testImage, damaged}},
	}
)

func TestAMultipartBodyIsSplitByItsImagesOwnMarkers(t *testing.T) {
	for _, test := range multipartCases {
		got, err := imagesIn(t, iotest.OneByteReader(strings.NewReader(test.body)))
		if !slices.Equal(got, test.want) || !errors.Is(err, io.EOF) {
			t.Errorf("%s: got %q and the error %v, want %q", test.name, got, err, test.want)
		}
	}
}

func TestAnImageIsCompleteAtItsLastByte(t *testing.T) {
	body := io.MultiReader(strings.NewReader(wholePart), iotest.ErrReader(errors.New("read too far")))
	if f, err := newJPEGStream(body, heapBuffers{}).next(); err != nil || string(f.Data) != testImage {
		t.Errorf("got %q and the error %v", f.Data, err)
	}
}

func TestAMultipartBodyIsBounded(t *testing.T) {
	text := strings.Repeat("a", 2*maxBytesBetweenImages)
	if _, err := imagesIn(t, strings.NewReader(text)); !errors.Is(err, errNoJPEG) {
		t.Errorf("got %v, want %v", err, errNoJPEG)
	}
	s := newJPEGStream(strings.NewReader(noEOI+strings.Repeat("a", MaxFrameBytes)+wholePart), heapBuffers{})
	for _, want := range []Fault{TooLarge, Intact} {
		if f, err := s.next(); err != nil || f.Fault != want {
			t.Errorf("got the fault %v and the error %v, want %v", f.Fault, err, want)
		}
	}
}

func FuzzMultipart(f *testing.F) {
	for _, test := range multipartCases {
		f.Add(test.body)
	}
	f.Add("HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n5\r\n\xff\xd8\xff\xff\xd9\r\n0\r\n")
	f.Fuzz(func(t *testing.T, body string) {
		if reply, err := readHTTPReply(strings.NewReader(body)); err == nil && reply.check() == nil {
			_, _ = imagesIn(t, reply.body)
		}
		images, _ := imagesIn(t, strings.NewReader(body))
		for _, image := range images {
			if image != damaged && !strings.Contains(body, image) {
				t.Errorf("got %q, which is not in the body", image)
			}
		}
	})
}
