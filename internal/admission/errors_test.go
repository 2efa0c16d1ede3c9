package admission

import (
	"errors"
	"io"
	"strings"
	"testing"

	"example.org/mpsd/memregions"
)

func TestARefusalKeepsItsOwnText(t *testing.T) {
	if err := Refusef("lane %d is full", 1); !errors.Is(err, ErrRefused) || err.Error() != "lane 1 is full" {
		t.Errorf("got %v", err)
	}
}

func TestAShortageOfMemoryGetsItsRemedy(t *testing.T) {
	err := ExplainMemory(&memregions.ShortError{Need: 8 << 20, Free: 2 << 20, Total: 8 << 20})
	if !strings.HasSuffix(err.Error(), "raise --memory to at least 17MiB") {
		t.Errorf("got %v", err)
	}
	if err := ExplainMemory(io.EOF); err.Error() != "EOF" {
		t.Errorf("another error became %v", err)
	}
}
