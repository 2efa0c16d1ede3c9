package control

import (
	"fmt"
	"runtime"
	"strings"
	"testing"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/testkit"
)

func noInputs(t *testing.T) *programMemory {
	memory, err := resultFiles{}.forProgram(nil)
	testkit.Must(t, err)
	t.Cleanup(func() { closeAll(memory.files) })
	return memory
}

func launchForTest(t *testing.T, h *config.Hard) *child {
	t.Helper()
	runtime.LockOSThread()
	t.Cleanup(runtime.UnlockOSThread)
	c, err := launch(t.Context(), h, rt.Allowed()[0], noInputs(t))
	testkit.Must(t, err)
	t.Cleanup(func() {
		c.stop()
		c.close()
	})
	return c
}

func TestAProgramThatExitsBeforeItIsReadyIsExplained(t *testing.T) {
	_, err := launch(t.Context(), &config.Hard{Command: []string{"sh", "-c", "exit 3"}}, 0, noInputs(t))
	if !strings.HasSuffix(fmt.Sprint(err), "that it is ready (exit status 3)") {
		t.Errorf("got %v", err)
	}
}
