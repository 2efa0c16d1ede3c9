package report

import (
	"os"
	"testing"

	"example.org/mpsd/internal/testkit"
)

func TestAnOutputNeverOverwritesAnInput(t *testing.T) {
	input := testkit.WriteFile(t, "clip.mp4", []byte("video"))
	link := input + ".link"
	testkit.Must(t, os.Symlink(input, link))
	if _, err := Create(link, "header", []string{input}); err == nil {
		t.Error("a link to an input was opened, want an error")
	}
	if got, _ := os.ReadFile(input); string(got) != "video" {
		t.Errorf("the input holds %q, want it unchanged", got)
	}
}

func TestOutputsMayShareADevice(t *testing.T) {
	file, err := Create(os.DevNull, "header", []string{os.DevNull})
	if err != nil {
		t.Fatalf("got %v, want no error", err)
	}
	file.Close()
}
