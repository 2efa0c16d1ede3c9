package report

import (
	"slices"
	"strings"
	"testing"
	"time"
)

var rows = []Frame{
	{Stream: `=1+"2",x`, Timestamp: 1 << 32, Type: 'I', Bytes: 9, Arrival: 1500 * time.Microsecond, Deadline: time.Second, Finish: 4e6, Cost: 2e6, HasMD5: true, MD5: [16]byte{1}},
	{Stream: "b", Arrival: 2e6, Deadline: 3e6, Outcome: Overload},
}

func logOf(frames []Frame) string {
	var text strings.Builder
	text.WriteString(FrameLogHeader)
	_ = WriteFrames(&text, frames)
	return text.String()
}

func TestFrameLogKeepsNamesAsText(t *testing.T) {
	text := logOf(rows)
	if got, err := ReadFrames(text); err != nil || !slices.Equal(got, rows) || !strings.Contains(text, "\n\"'=1+") {
		t.Errorf("%s gave %+v, %v", text, got, err)
	}
}

func TestFrameLogFromASpreadsheet(t *testing.T) {
	saved := "Run 7\n\n" + strings.NewReplacer(",", ";", ".", ",", "stream", "Stream", "\n", "\n;;;\n").Replace(logOf(rows[1:]))
	if got, err := ReadFrames(saved); err != nil || !slices.Equal(got, rows[1:]) {
		t.Errorf("%s gave %+v, %v", saved, got, err)
	}
	if _, err := ReadFrames(strings.Replace(saved, "3,000", "1.003,5", 1)); err == nil || !strings.Contains(err.Error(), "line 5: deadline_ms") {
		t.Errorf("got %v", err)
	}
}

func TestANameWithControlCharactersIsRefused(t *testing.T) {
	if _, err := ReadFrames(logOf([]Frame{{Stream: "\x1b[32mcam"}})); err == nil || !strings.Contains(err.Error(), "not a name") {
		t.Errorf("got %v", err)
	}
}

func FuzzReadFrames(f *testing.F) {
	f.Add(logOf(rows))
	f.Fuzz(func(t *testing.T, text string) {
		if frames, err := ReadFrames(text); err == nil {
			if again, err := ReadFrames(logOf(frames)); err != nil || len(again) != len(frames) {
				t.Errorf("%d frames became %d: %v", len(frames), len(again), err)
			}
		}
	})
}
