package testkit

import (
	"bytes"
	"errors"
	"net"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"
)

// FFmpeg runs ffmpeg to its end, and returns its standard output.
func FFmpeg(t testing.TB, args ...string) string {
	t.Helper()
	var stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), "ffmpeg", append([]string{"-nostdin", "-v", "error", "-y"}, args...)...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("ffmpeg %q: %v\n%s", args, err, &stderr)
	}
	return string(out)
}

// checksumsByPath caches the results of FrameMD5.
var checksumsByPath sync.Map

// FrameMD5 returns ffmpeg's checksums of a file's pictures, in display order.
// They are cached by path, so neither the file nor the slice's elements may change afterwards.
func FrameMD5(t testing.TB, path string) []string {
	t.Helper()
	if cached, ok := checksumsByPath.Load(path); ok {
		return cached.([]string)
	}
	listing := FFmpeg(t, "-i", path, "-an", "-fps_mode", "passthrough", "-f", "framemd5", "-")
	sums := slices.Clip(parseFrameMD5(listing)) // A caller's append must not write into the cached array.
	checksumsByPath.Store(path, sums)
	return sums
}

// parseFrameMD5 returns the last field of each line that is not a comment.
func parseFrameMD5(listing string) []string {
	var sums []string
	for line := range strings.Lines(listing) {
		if strings.HasPrefix(line, "#") {
			continue
		}
		fields := strings.Fields(line)
		sums = append(sums, fields[len(fields)-1])
	}
	return sums
}

// endMarker is a datagram that ends a recording. It is too short to be RTP.
const endMarker = "\x00"

// RecordRTP returns the datagrams that ffmpeg sends for a file, and its SDP.
// The arguments come between the input and the URL.
func RecordRTP(t testing.TB, path string, args ...string) (datagrams [][]byte, sdp string) {
	t.Helper()
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: FreePort(t)})
	Must(t, err)
	defer conn.Close()
	Must(t, conn.SetReadBuffer(4<<20))

	var reader sync.WaitGroup
	var readErr error
	reader.Go(func() { datagrams, readErr = readUntilEndMarker(conn) })

	// At its full speed, ffmpeg could overflow the socket's buffer.
	input := []string{"-readrate", "20", "-i", path}
	url := "rtp://" + conn.LocalAddr().String()
	sdp = FFmpeg(t, slices.Concat(input, args, []string{url})...)
	_, err = conn.WriteTo([]byte(endMarker), conn.LocalAddr())
	reader.Wait()
	Must(t, errors.Join(err, readErr))
	return datagrams, sdp
}

func readUntilEndMarker(conn net.Conn) ([][]byte, error) {
	var datagrams [][]byte
	buf := make([]byte, 1<<16)
	for {
		n, err := conn.Read(buf)
		if err != nil || string(buf[:n]) == endMarker {
			return datagrams, err
		}
		datagrams = append(datagrams, bytes.Clone(buf[:n]))
	}
}
