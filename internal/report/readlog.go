package report

import (
	"encoding/csv"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// ReadFrames parses a frame log, also as a spreadsheet saves it again: with
// other separators, decimal commas, moved columns, a title or empty rows.
func ReadFrames(text string) ([]Frame, error) {
	in, columns, skipped, err := findHeader(text)
	if err != nil {
		return nil, err
	}
	var frames []Frame
	for {
		cells, err := in.Read()
		if errors.Is(err, io.EOF) {
			return frames, nil
		}
		if err != nil {
			return nil, err
		}
		if strings.TrimSpace(strings.Join(cells, "")) == "" {
			continue
		}
		r := row{cells: cells, columns: columns, decimalComma: in.Comma != ','}
		f := r.frame()
		if r.err != nil {
			line, _ := in.FieldPos(0)
			return nil, fmt.Errorf("line %d: %w", skipped+line, r.err)
		}
		frames = append(frames, f)
	}
}

// findHeader returns a reader placed after the header row.
func findHeader(text string) (in *csv.Reader, columns []string, skipped int, err error) {
	offset := 0
	for line := range strings.Lines(text) {
		if at := strings.IndexAny(line, ",;\t|"); at >= 0 && strings.Contains(strings.ToLower(line), "arrival_ms") {
			in = csv.NewReader(strings.NewReader(text[offset:]))
			in.Comma, in.FieldsPerRecord, in.LazyQuotes = rune(line[at]), -1, true
			columns, err = in.Read()
			for i, c := range columns {
				columns[i] = strings.ToLower(strings.TrimSpace(c))
			}
			for _, need := range []string{"stream", "type", "bytes", "arrival_ms", "deadline_ms", "cost_ms", "outcome"} {
				if !slices.Contains(columns, need) {
					return nil, nil, 0, fmt.Errorf("line %d: the header has no column %s", skipped+1, need)
				}
			}
			return in, columns, skipped, err
		}
		offset, skipped = offset+len(line), skipped+1
	}
	return nil, nil, 0, errors.New("not a frame log: no header with arrival_ms; write one with --frame-log")
}

// row keeps the first error met in reading its cells.
type row struct {
	cells, columns []string
	decimalComma   bool
	err            error
}

func (r *row) fail(column, want string) {
	if r.err == nil {
		r.err = fmt.Errorf("%s is %q, not %s", column, r.text(column), want)
	}
}

func (r *row) text(column string) string {
	if i := slices.Index(r.columns, column); i >= 0 && i < len(r.cells) {
		return strings.TrimSpace(r.cells[i])
	}
	return ""
}

func (r *row) number(column string, optional bool) float64 {
	text := r.text(column)
	if text == "" && optional {
		return 0
	}
	if r.decimalComma {
		text = strings.Replace(text, ",", ".", 1)
	}
	v, err := strconv.ParseFloat(text, 64)
	if err != nil || !(v > -1e12 && v < 1e12) {
		r.fail(column, "a plain number")
	}
	return v
}

func (r *row) millis(column string, optional bool) time.Duration {
	return time.Duration(r.number(column, optional) * 1e6).Round(time.Microsecond)
}

func (r *row) frame() Frame {
	f := Frame{
		Stream: r.text("stream"), Timestamp: int64(r.number("timestamp", true)), Bytes: int(r.number("bytes", false)),
		Arrival: r.millis("arrival_ms", false), Deadline: r.millis("deadline_ms", false),
		Finish: r.millis("finish_ms", true), Cost: r.millis("cost_ms", true),
	}
	if name, quoted := strings.CutPrefix(f.Stream, "'"); quoted && strings.IndexAny(name, formulaStarts) == 0 {
		f.Stream = name
	}
	if f.Stream == "" || strings.ContainsFunc(f.Stream, unicode.IsControl) {
		r.fail("stream", "a name")
	}
	if f.Cost < 0 {
		r.fail("cost_ms", "zero or more")
	}
	switch t := strings.ToUpper(r.text("type")); t {
	case "I", "P", "B":
		f.Type = t[0]
	case "?":
	default:
		r.fail("type", "I, P, B or ?")
	}
	outcome := slices.Index(outcomeNames[:], strings.ToLower(r.text("outcome")))
	if outcome < 0 {
		r.fail("outcome", "decoded or a reason for a drop")
	}
	f.Outcome = Outcome(max(outcome, 0))
	if sum, err := hex.DecodeString(r.text("md5")); err == nil && len(sum) == len(f.MD5) {
		f.HasMD5, f.MD5 = true, [16]byte(sum)
	}
	return f
}
