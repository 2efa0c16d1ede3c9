package report

import (
	"slices"
	"strings"
	"testing"
	"time"
)

const ms = time.Millisecond

var (
	decodedFrame = Frame{
		Stream:    `=1+"2",x`,
		Timestamp: 1 << 32,
		Type:      'I',
		Bytes:     9,
		Arrival:   1500 * time.Microsecond,
		Deadline:  time.Second,
		Finish:    4 * ms,
		Cost:      2 * ms,
		HasMD5:    true,
		MD5:       [16]byte{1},
	}
	shedFrame = Frame{Stream: "b", Arrival: 2 * ms, Deadline: 3 * ms, Outcome: Overload}
)

func logOf(frames ...Frame) string {
	var text strings.Builder
	text.WriteString(FrameLogHeader)
	_ = WriteFrames(&text, frames)
	return text.String()
}

func checkReads(t *testing.T, text string, want ...Frame) {
	t.Helper()
	if got, err := ReadFrames(text); err != nil || !slices.Equal(got, want) {
		t.Errorf("%q: got %+v, %v; want %+v", text, got, err, want)
	}
}

func checkRefused(t *testing.T, text, want string) {
	t.Helper()
	if _, err := ReadFrames(text); err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("%q: got %v, want an error with %q", text, err, want)
	}
}

func TestFrameLogKeepsNamesAsText(t *testing.T) {
	text := logOf(decodedFrame, shedFrame)
	want := FrameLogHeader +
		`"'=1+""2"",x",4294967296,I,9,1.500,1000.000,4.000,2.000,decoded,01000000000000000000000000000000` + "\n" +
		"b,0,?,0,2.000,3.000,,,overload,\n"
	if text != want {
		t.Errorf("the log is %q, want %q", text, want)
	}
	checkReads(t, text, decodedFrame, shedFrame)
}

func TestAFrameLogCanBeReadAsASpreadsheetSavesIt(t *testing.T) {
	spreadsheet := strings.NewReplacer(",", ";", ".", ",", "stream", "Stream", "\n", "\n;;;\n")
	saved := "Run 7\n\n" + spreadsheet.Replace(logOf(shedFrame))
	checkReads(t, saved, shedFrame)
	checkRefused(t, strings.Replace(saved, "3,000", "1.003,5", 1), "line 5: deadline_ms")

	moved := "outcome|deadline_ms|arrival_ms|bytes|type|stream|cost_ms\nOverload|3|2|0|?|b\n"
	checkReads(t, moved, shedFrame)
}

func TestANameWithControlCharactersIsRefused(t *testing.T) {
	checkRefused(t, logOf(Frame{Stream: "\x1b[32mcam"}), "not a name")
}

func TestAFrameLogsErrorNamesTheLineAndTheColumn(t *testing.T) {
	for text, want := range map[string]string{
		"a,b\n":                                    "not a frame log",
		"Run 7\nstream,arrival_ms\n":               "line 2: the header has no column type",
		FrameLogHeader + "b,0,X,0,2,3,,,stale,":    `line 2: type is "X"`,
		FrameLogHeader + "b,0,I,,2,3,,,stale,":     `line 2: bytes is ""`,
		FrameLogHeader + "b,0,I,0,NaN,3,,,stale,":  `line 2: arrival_ms is "NaN"`,
		FrameLogHeader + "b,0,I,0,2,3,4,-1,stale,": `line 2: cost_ms is "-1"`,
		FrameLogHeader + "b,0,I,0,2,3,,,lost,":     `line 2: outcome is "lost"`,
	} {
		checkRefused(t, text, want)
	}
}

func FuzzReadFrames(f *testing.F) {
	f.Add(logOf(decodedFrame, shedFrame))
	f.Fuzz(func(t *testing.T, text string) {
		if frames, err := ReadFrames(text); err == nil {
			if again, err := ReadFrames(logOf(frames...)); err != nil || len(again) != len(frames) {
				t.Errorf("%d frames became %d: %v", len(frames), len(again), err)
			}
		}
	})
}
