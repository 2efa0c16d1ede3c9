package main

import (
	"os"
	"slices"
	"testing"
)

func TestALabelCountsOnlyAtTheStartOfALine(t *testing.T) {
	const text = "[rollup]\nSwapPss:  7 kB\nPss_Anon:  8 kB\nPss:\t 1536 kB\n" +
		"# TYPE go_goroutines gauge\ngo_goroutines 35\n"
	for label, want := range map[string]float64{"Pss:": 1536, "go_goroutines ": 35, "Rss:": 0} {
		if got := numberAfter(text, label); got != want {
			t.Errorf("the number after %q is %v, want %v", label, got, want)
		}
	}
}

func TestACamerasSocketIsNotTakenForAListener(t *testing.T) {
	// A socket listens on port 30000, which is 7530 in hexadecimal. Another sends from port 30004 to 30002.
	const table = "  sl  local_address rem_address   st\n" +
		"   1: 0100007F:7530 00000000:0000 07\n" +
		"   2: 0100007F:7534 0100007F:7532 01\n"
	for stream, want := range []bool{true, false, false} {
		if got := isListening(table, portOf(stream)); got != want {
			t.Errorf("stream %d has a listener: got %v, want %v", stream, got, want)
		}
	}
}

func TestAProcessIsListedWithItsChildrenButNotItsParent(t *testing.T) {
	self := os.Getpid()
	parent := os.Getppid()
	if got := withChildren(self); !slices.Equal(got, []int{self}) {
		t.Errorf("for this process, got %v, want only %d", got, self)
	}
	if got := withChildren(parent); !slices.Contains(got, self) {
		t.Errorf("for its parent, got %v, want %d among them", got, self)
	}
}
