package main

import (
	"bytes"
	"fmt"
	"os/exec"
	"strings"
	"testing"

	"example.org/mpsd/internal/testkit"
)

// namespaceAdvice says how to make unshare(1) work.
const namespaceAdvice = "allow user namespaces (sysctl user.max_user_namespaces), or use a privileged container"

// runTool runs a program other than mpsd, and stops the test if it fails.
func runTool(t *testing.T, args ...string) {
	t.Helper()
	if out, err := exec.CommandContext(t.Context(), args[0], args[1:]...).CombinedOutput(); err != nil {
		t.Fatalf("%s: %v: %s", args[0], err, out)
	}
}

// skipUnlessRuns runs a program that needs something of the host. If it fails,
// the test is skipped with the program's own error and the advice.
func skipUnlessRuns(t *testing.T, advice string, args ...string) {
	t.Helper()
	if out, err := exec.CommandContext(t.Context(), args[0], args[1:]...).CombinedOutput(); err != nil {
		t.Skipf("%q failed (%v: %s); to run this test, %s", strings.Join(args, " "), err, bytes.TrimSpace(out), advice)
	}
}

// sendJPEGClip sends the 12 frames of jpeg.mkv over RTP, faster than real time.
func sendJPEGClip(t *testing.T, url string) {
	t.Helper()
	testkit.FFmpeg(t, "-readrate", "8", "-i", clip("jpeg.mkv"), "-c", "copy", "-f", "rtp", url)
}

// idleReservation returns the TOML for a hard task that reserves a percentage of
// a lane. The task is sporadic and never released, so it burns nothing.
func idleReservation(percent int) string {
	return fmt.Sprintf("[[hard]]\ncost = '%dms'\nperiod = '100ms'\nsporadic = true\n", percent)
}
