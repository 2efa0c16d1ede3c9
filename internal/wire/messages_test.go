package wire

import (
	"bytes"
	"encoding/binary"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"example.org/mpsd/internal/testkit"
)

func TestTheMessagesHaveTheirDocumentedSizes(t *testing.T) {
	if hello := len(Hello{}.Encode()); hello != 40 || binary.Size(Request{}) != 16 || binary.Size(Reply{}) != 128 {
		t.Errorf("got %d, %d and %d bytes", hello, binary.Size(Request{}), binary.Size(Reply{}))
	}
}

func TestAHelloIsChecked(t *testing.T) {
	good := Hello{Stream: "porte d'entrée", View: View{Format: "gray", Width: 8, Height: 6, Hold: 2}}
	if got, err := readHello(bytes.NewReader(good.Encode())); got != good || err != nil {
		t.Errorf("got %+v, %v, want %+v", got, err, good)
	}
	for want, message := range map[string][]byte{
		"not mpsd's":   []byte("GET / HTTP/1.1\r\n"),
		"version 2":    []byte("MPSD\x02\x00\x00\x00"),
		"use bgr24":    Hello{View: View{Format: "png", Hold: 1}}.Encode(),
		"size 640x0":   Hello{View: View{Width: 640, Hold: 1}}.Encode(),
		"size 9000x10": Hello{View: View{Width: 9000, Height: 10, Hold: 1}}.Encode(),
		"hold is 0":    Hello{}.Encode(),
		"hold is 17":   Hello{View: View{Hold: 17}}.Encode(),
		"513 bytes":    Hello{Stream: strings.Repeat("x", 513)}.Encode(),
		"EOF":          good.Encode()[:45],
	} {
		if _, err := readHello(bytes.NewReader(message)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestOnlyOneBufferMayWaitInASocket(t *testing.T) {
	fds, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	testkit.Must(t, err)
	ours := os.NewFile(uintptr(fds[0]), "server")
	theirs := os.NewFile(uintptr(fds[1]), "client")
	defer ours.Close()
	defer theirs.Close()
	peer := NewPeer(ours)

	reply := Reply{Kind: Picture, Timestamp: -5}
	testkit.Must(t, peer.Send(&reply, os.Stdin))
	if err := peer.Send(&reply, os.Stdin); !errors.Is(err, errUnread) {
		t.Errorf("a second picture gave %v, want %v", err, errUnread)
	}
	var message [ReplySize]byte
	_, err = theirs.Read(message[:])
	if got := DecodeReply(&message); got != reply || err != nil {
		t.Errorf("got %+v, %v, want %+v", got, err, reply)
	}
	testkit.Must(t, peer.Send(&reply, os.Stdin))
}

func TestListenReplacesOnlyAnAbandonedSocket(t *testing.T) {
	path := filepath.Join(t.TempDir(), "s")
	first, err := Listen(path)
	testkit.Must(t, err)
	if info, _ := os.Stat(path); info.Mode().Perm() != 0o660 {
		t.Errorf("the socket has the mode %v", info.Mode())
	}
	file := testkit.WriteFile(t, "notes", []byte("keep"))
	for bad, want := range map[string]string{
		path:                     "in use",
		file:                     "not a socket",
		path + "s/s":             "there is no folder",
		"@s":                     "abstract",
		strings.Repeat("s", 108): "limit of 107",
	} {
		if _, err := Listen(bad); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	first.Close()
	second, err := Listen(path)
	testkit.Must(t, err)
	second.Close()
}

// recordedSocket plays back what a client has sent.
type recordedSocket struct{ *bytes.Reader }

func (recordedSocket) SyscallConn() (syscall.RawConn, error) { return nil, errors.ErrUnsupported }

// FuzzPeer holds that whatever the server takes from a client is within its limits, and is just what was sent.
func FuzzPeer(f *testing.F) {
	f.Add(slices.Concat(
		Hello{Stream: "gate", View: View{Format: "gray", Width: 8, Height: 6, Hold: 2}}.Encode(),
		Request{Op: Next, Timeout: Forever}.Encode(),
		Request{Op: Publish, Size: 2}.Encode(), []byte("ab")))
	f.Fuzz(func(t *testing.T, sent []byte) {
		peer := NewPeer(recordedSocket{bytes.NewReader(sent)})
		hello, err := peer.ReadHello()
		if err != nil {
			return
		}
		if len(hello.Stream) > maxName || hello.Validate() != nil {
			t.Errorf("took the hello %+v", hello)
		}
		taken := hello.Encode()
		for {
			request, result, err := peer.ReadRequest()
			if err != nil {
				break
			}
			taken = slices.Concat(taken, request.Encode(), result)
		}
		if !bytes.HasPrefix(sent, taken) {
			t.Errorf("took %q from %q", taken, sent)
		}
	})
}
