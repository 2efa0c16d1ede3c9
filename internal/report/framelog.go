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
	Stream                          string
	Timestamp                       int64
	Type                            byte // 'I', 'P', 'B', or 0 if unknown
	Bytes                           int
	Arrival, Deadline, Finish, Cost time.Duration
	Outcome                         Outcome
	HasMD5                          bool
	MD5                             [16]byte
}

// formulaStarts are the characters with which a spreadsheet takes a cell for a formula.
const formulaStarts = "=+-@"

// WriteFrames writes rows of the frame log in one write, so that a crash never
// leaves half a row.
func WriteFrames(w io.Writer, frames []Frame) error {
	var buf bytes.Buffer
	out := csv.NewWriter(&buf)
	ms := func(d time.Duration) string { return strconv.FormatFloat(Millis(d), 'f', 3, 64) }
	for i := range frames {
		f := &frames[i]
		row := [10]string{
			f.Stream, strconv.FormatInt(f.Timestamp, 10), "?", strconv.Itoa(f.Bytes),
			ms(f.Arrival), ms(f.Deadline), "", "", f.Outcome.String(), "",
		}
		if strings.IndexAny(f.Stream, formulaStarts) == 0 {
			row[0] = "'" + f.Stream
		}
		if f.Type != 0 {
			row[2] = string(rune(f.Type))
		}
		if f.Finish > 0 {
			row[6], row[7] = ms(f.Finish), ms(f.Cost)
		}
		if f.HasMD5 {
			row[9] = hex.EncodeToString(f.MD5[:])
		}
		_ = out.Write(row[:]) // a Buffer cannot fail
	}
	out.Flush()
	_, err := w.Write(buf.Bytes())
	return err
}
