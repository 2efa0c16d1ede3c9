package main

import (
	"fmt"
	"os"
	"testing"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/testkit"
)

func TestThePackageRaisesSocketBuffersAndNeverLowersThem(t *testing.T) {
	for before, want := range map[int]int{212992: ingest.SocketBuffer, 1 << 30: 1 << 30} {
		setting := testkit.WriteFile(t, "rmem_max", fmt.Appendln(nil, before))
		runTool(t, clip("../packaging/raise-socket-buffers"), setting)
		after, err := os.ReadFile(setting)
		must(t, err)
		if string(after) != fmt.Sprintln(want) {
			t.Errorf("a limit of %d became %s, want %d", before, after, want)
		}
	}
}
