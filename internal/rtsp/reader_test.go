package rtsp

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

// transcript is a Handler that notes what it is given.
type transcript []string

func (t *transcript) Packet(channel int, data []byte) {
	*t = append(*t, fmt.Sprintf("%d:%q", channel, data))
}
func (t *transcript) Stray() { *t = append(*t, "stray") }

// readAll passes a text to a Reader in pieces of a size, and returns its packets, then its messages, then its error.
func readAll(text string, pieceSize int) []string {
	var got transcript
	r := NewReader()
	for len(text) > 0 && r.Open() {
		count := copy(r.Room(), text[:min(len(text), pieceSize)])
		text = text[count:]
		r.Take(count, &got)
	}
	for len(r.messages) > 0 {
		m := <-r.messages
		got = append(got, fmt.Sprintf("%s%d %v %s", m.method, m.status, m.header, m.body))
	}
	if r.err != nil {
		got = append(got, r.err.Error())
	}
	return got
}

const (
	packet     = "$\x00\x00\x03\x80ab"
	packetSeen = `0:"\x80ab"`
	reply      = "RTSP/1.0 200 OK\r\nCSeq: 1\r\n\r\n"
	replySeen  = "200 map[Cseq:[1]] "
)

var readerCases = []struct {
	name, text string
	want       []string
}{
	{"packets around a reply", packet + reply + packet, []string{packetSeen, packetSeen, replySeen}},
	{"an empty packet", "$\x07\x00\x00" + packet, []string{`7:""`, packetSeen}},
	{"a body and a line", "RTSP/1.0 200\ncontent-length :2 \n\n$a\r\n" + packet,
		[]string{packetSeen, "200 map[Content-Length:[2]] $a"}},
	{"odd headers", "RTSP/1.1  404 No\r\nno colon\r\nA: b\rc\r\n d\r\n\r\n", []string{"404 map[A:[b c  d]] "}},
	{"odd lines", "RTSP/1\t200\nContent-Length: 0\nContent-Length: 1\n\na",
		[]string{"200 map[Content-Length:[0 1]] a"}},
	{"a request", "SET_PARAMETER * RTSP/1.0\r\n\r\n" + packet, []string{packetSeen, "SET_PARAMETER0 map[] "}},
	{"stray bytes", "\x00$\xff\xff\xff\x80RTSP/$\x00\xff\xff\x00" + packet + "AB" + packet + "a=R\r\n" + reply,
		[]string{"stray", packetSeen, "stray", packetSeen, "stray", replySeen}},
	{"a web server", "HTTP/1.1 400 Bad Request\r\n", []string{errHTTP.Error()}},
	{"a long body", "RTSP/1.0 200 OK\nContent-Length: 99999999999999999999\n\n",
		[]string{"the body of a reply is over the limit of 131072 bytes"}},
}

func TestAReaderDividesAStreamWhereverItIsCut(t *testing.T) {
	for _, test := range readerCases {
		for pieceSize := 1; pieceSize <= len(test.text); pieceSize++ {
			if got := readAll(test.text, pieceSize); !slices.Equal(got, test.want) {
				t.Fatalf("%s, in pieces of %d: got %q, want %q", test.name, pieceSize, got, test.want)
			}
		}
	}
}

func TestAReaderBoundsWhatItHolds(t *testing.T) {
	for text, want := range map[string]string{
		"RTSP/1.0 200 OK\n" + strings.Repeat("A: b\n", maxHeadBytes): "over the limit of 16384 bytes",
		strings.Repeat("A", maxStrayBytes+1):                         errNotRTSP.Error(),
		strings.Repeat(reply, maxQueuedMessages+1):                   errTooManyMessages.Error(),
	} {
		if got := readAll(text, 4096); !strings.Contains(got[len(got)-1], want) {
			t.Errorf("%.20q gives %q, want %q", text, got[len(got)-1], want)
		}
	}
}

type discard struct{}

func (discard) Packet(int, []byte) {}
func (discard) Stray()             {}

func TestAPacketCausesNoAllocation(t *testing.T) {
	r := NewReader()
	if got := testing.AllocsPerRun(100, func() { r.Take(copy(r.Room(), packet), discard{}) }); got != 0 {
		t.Errorf("got %v allocations for each packet, want none", got)
	}
}

func FuzzReader(f *testing.F) {
	for _, test := range readerCases {
		f.Add(test.text, uint8(3))
	}
	f.Fuzz(func(t *testing.T, text string, pieceSize uint8) {
		whole := readAll(text, len(text))
		if got := readAll(text, 1+int(pieceSize)); !slices.Equal(got, whole) {
			t.Errorf("in pieces, got %q; at once, %q", got, whole)
		}
	})
}
