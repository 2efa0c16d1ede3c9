// Package testkit gives tests the real parts that they run against: clips,
// ffmpeg as the judge of pictures and as a sender, and free ports.
package testkit

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"example.org/mpsd/internal/rt"
)

// Must stops the test on an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Clip returns the path of a file in testdata.
func Clip(name string) string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Join(filepath.Dir(file), "..", "..", "testdata", name)
}

// WriteFile writes a file in a new temporary folder, and returns its path.
func WriteFile(t testing.TB, name string, data []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	Must(t, os.WriteFile(path, data, 0o644))
	return path
}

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

var checksums sync.Map

// FrameMD5 returns ffmpeg's checksums of a file's pictures, in display order.
func FrameMD5(t testing.TB, path string) []string {
	t.Helper()
	if sums, ok := checksums.Load(path); ok {
		return sums.([]string)
	}
	var sums []string
	for line := range strings.Lines(FFmpeg(t, "-i", path, "-an", "-fps_mode", "passthrough", "-f", "framemd5", "-")) {
		if fields := strings.Fields(line); !strings.HasPrefix(line, "#") {
			sums = append(sums, fields[len(fields)-1])
		}
	}
	checksums.Store(path, sums)
	return sums[:len(sums):len(sums)]
}

var takenPorts sync.Map

// FreePort returns an even port on loopback that is free with the one after
// it. It lies below the range from which the kernel picks.
func FreePort(t testing.TB) int {
	t.Helper()
	for range 100 {
		port := 12000 + 2*rand.IntN(10000)
		if _, taken := takenPorts.LoadOrStore(port, true); !taken && rt.PortIsFree(port) && rt.PortIsFree(port+1) {
			return port
		}
	}
	t.Fatal("no free port")
	return 0
}

// RecordRTP returns the datagrams that ffmpeg sends for a file, and its SDP.
// The arguments come between the input and the URL.
func RecordRTP(t testing.TB, path string, args ...string) (datagrams [][]byte, sdp string) {
	t.Helper()
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: FreePort(t)})
	Must(t, err)
	defer conn.Close()
	Must(t, conn.SetReadBuffer(4<<20))
	done := make(chan error, 1)
	go func() {
		for buf := make([]byte, 1<<16); ; {
			n, err := conn.Read(buf)
			if err != nil || n == 1 {
				done <- err
				return
			}
			datagrams = append(datagrams, bytes.Clone(buf[:n]))
		}
	}()
	args = append(append([]string{"-readrate", "20", "-i", path}, args...), "rtp://"+conn.LocalAddr().String())
	sdp = FFmpeg(t, args...)
	_, err = conn.WriteTo([]byte{0}, conn.LocalAddr())
	Must(t, errors.Join(err, <-done))
	return datagrams, sdp
}

// Eventually waits for a condition that other processes or goroutines bring
// about. The limit only catches a hang.
func Eventually(t testing.TB, what string, condition func() bool) {
	t.Helper()
	tick := time.NewTicker(10 * time.Millisecond)
	defer tick.Stop()
	for limit := time.Now().Add(30 * time.Second); !condition(); <-tick.C {
		if time.Now().After(limit) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// Certificate returns the files of a self-signed certificate for 127.0.0.1.
func Certificate(t testing.TB) (cert, key string) {
	cert, key = WriteFile(t, "cert.pem", nil), WriteFile(t, "key.pem", nil)
	out, err := exec.Command("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-subj", "/CN=test",
		"-addext", "subjectAltName=IP:127.0.0.1", "-out", cert, "-keyout", key).CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	return cert, key
}
