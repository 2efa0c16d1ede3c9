package report

import (
	"bytes"
	"encoding/csv"
	"encoding/hex"
	"io"
	"strconv"
	"strings"
	"time"
)

// FrameLogHeader is the first line of a frame log.
const FrameLogHeader = "stream,timestamp,type,bytes,arrival_ms,deadline_ms,finish_ms,cost_ms,outcome,md5\n"

// Frame is a row of the frame log. Times count from the start of the run.
type Frame struct {
	Stream    string
	Timestamp int64
	// Type is 'I', 'P' or 'B', or 0 if it is unknown.
	Type  byte
	Bytes int
	// Arrival is when the frame's last packet came.
	Arrival  time.Duration
	Deadline time.Duration
	// Finish is when decoding ended, or 0 if the frame was dropped before that.
	Finish time.Duration
	// Cost is the CPU time that decoding took.
	Cost    time.Duration
	Outcome Outcome
	HasMD5  bool
	MD5     [16]byte
}

// WriteFrames writes rows of the frame log in one write, so that a crash never
// leaves half a row.
func WriteFrames(w io.Writer, frames []Frame) error {
	var buf bytes.Buffer
	out := csv.NewWriter(&buf)
	for i := range frames {
		cells := frames[i].cells()
		_ = out.Write(cells[:]) // Writing to a Buffer cannot fail.
	}
	out.Flush()
	_, err := w.Write(buf.Bytes())
	return err
}

// cells returns the frame's row, in the order of [FrameLogHeader].
func (f *Frame) cells() [10]string {
	frameType := "?"
	if f.Type != 0 {
		frameType = string(rune(f.Type))
	}
	var finish, cost, md5 string
	if f.Finish > 0 {
		finish = formatMillis(f.Finish)
		cost = formatMillis(f.Cost)
	}
	if f.HasMD5 {
		md5 = hex.EncodeToString(f.MD5[:])
	}
	return [...]string{
		escapeFormula(f.Stream),
		strconv.FormatInt(f.Timestamp, 10),
		frameType,
		strconv.Itoa(f.Bytes),
		formatMillis(f.Arrival),
		formatMillis(f.Deadline),
		finish,
		cost,
		f.Outcome.String(),
		md5,
	}
}

func formatMillis(d time.Duration) string { return strconv.FormatFloat(Millis(d), 'f', 3, 64) }

// looksLikeFormula reports whether a spreadsheet would take a cell for a formula.
func looksLikeFormula(cell string) bool { return strings.IndexAny(cell, "=+-@") == 0 }

// escapeFormula puts an apostrophe before a name that a spreadsheet would otherwise evaluate.
func escapeFormula(name string) string {
	if looksLikeFormula(name) {
		return "'" + name
	}
	return name
}

// unescapeFormula undoes escapeFormula.
func unescapeFormula(cell string) string {
	if name, escaped := strings.CutPrefix(cell, "'"); escaped && looksLikeFormula(name) {
		return name
	}
	return cell
}
