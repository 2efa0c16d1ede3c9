// Package testkit gives tests the real parts that they run against: clips,
// ffmpeg as the judge of pictures and as a sender, an RTSP server, certificates
// and free ports.
package testkit

import (
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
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

// Clip returns the path of a file in the testdata folder at the module's root.
func Clip(name string) string {
	_, thisFile, _, _ := runtime.Caller(0)
	return filepath.Join(filepath.Dir(thisFile), "..", "..", "testdata", name)
}

// WriteFile writes a file in a new temporary folder, and returns its path.
func WriteFile(t testing.TB, name string, data []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	Must(t, os.WriteFile(path, data, 0o644))
	return path
}

// triedPorts is the set of ports that FreePort has tried. A port is never given
// out twice, because the test that got it first may not have bound it yet.
var triedPorts sync.Map

// FreePort returns an even port on loopback that is free, as is the odd one
// after it, so that the pair suits RTP and RTCP.
func FreePort(t testing.TB) int {
	t.Helper()
	// These ports lie below the range from which Linux picks ephemeral ones.
	const (
		firstPort = 12000
		portPairs = 10000
		attempts  = 100
	)
	for range attempts {
		port := firstPort + 2*rand.IntN(portPairs)
		if _, tried := triedPorts.LoadOrStore(port, true); tried {
			continue
		}
		if rt.PortIsFree(port) && rt.PortIsFree(port+1) {
			return port
		}
	}
	t.Fatal("no free port")
	return 0
}

// Eventually waits for a condition that other processes or goroutines bring
// about. Its limit of 30 s only catches a hang.
func Eventually(t testing.TB, what string, condition func() bool) {
	t.Helper()
	poll := time.NewTicker(10 * time.Millisecond)
	defer poll.Stop()
	limit := time.Now().Add(30 * time.Second)
	for !condition() {
		if time.Now().After(limit) {
			t.Fatalf("gave up waiting for %s", what)
		}
		<-poll.C
	}
}

// Certificate returns the files of a self-signed certificate for 127.0.0.1.
func Certificate(t testing.TB) (cert, key string) {
	t.Helper()
	cert = WriteFile(t, "cert.pem", nil)
	key = WriteFile(t, "key.pem", nil)
	openssl := exec.Command("openssl", "req", "-x509",
		"-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes",
		"-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1",
		"-out", cert, "-keyout", key)
	if out, err := openssl.CombinedOutput(); err != nil {
		t.Fatalf("openssl: %v: %s", err, out)
	}
	return cert, key
}
