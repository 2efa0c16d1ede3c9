package report

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/dustin/go-humanize"
)

// Table writes rows of tab-separated cells as aligned columns, in one write.
func Table(w io.Writer, rows []string) error {
	var out strings.Builder
	tw := tabwriter.NewWriter(&out, 0, 0, 2, ' ', 0)
	_, _ = io.WriteString(tw, strings.Join(rows, "\n")+"\n") // a Builder cannot fail
	_ = tw.Flush()
	_, err := io.WriteString(w, out.String())
	return err
}

// WriteInterval prints one interval of a live run, with each stream's part in it.
func WriteInterval(w io.Writer, iv Interval, streams []Stream, mem Memory) error {
	rows := []string{fmt.Sprintf("%.1fs  hard %d met, %d missed  cpu %.0f%%  memory A %s, B %s, C %s",
		iv.End/1e3, iv.HardMet, iv.HardMissed, 100*iv.CPU, size(mem.A.Used), size(mem.B.Used), size(mem.C.Used))}
	for _, s := range streams {
		rows = append(rows, fmt.Sprintf("  %s\tdecoded %d\tlate %d\ttardiness %.2f ms\tdropped %s",
			s.Name, s.Decoded, s.Late, s.MeanTardiness, drops(s.Dropped, s.DroppedBy)))
	}
	return Table(w, rows)
}

// WriteText prints the summary for people. A live run has printed its
// intervals already.
func (s *Summary) WriteText(w io.Writer) error {
	mode := "best effort"
	switch {
	case s.Simulated:
		mode = "simulated"
	case s.Realtime:
		mode = "real time"
	}
	rows := []string{"", fmt.Sprintf("Summary: %.1f s, policy %s, %s, cpu %.1f%%", s.Duration/1e3, s.Policy, mode, 100*s.CPU)}
	if s.Simulated {
		rows = append(rows, "", "until\tdecoded\tideal\tlate\tdropped\ttardiness\tcpu")
		for _, iv := range s.Intervals {
			rows = append(rows, fmt.Sprintf("%g s\t%d\t%d\t%d\t%d\t%.2f ms\t%.1f%%",
				iv.End/1e3, iv.Decoded, iv.Ideal, iv.Late, iv.Dropped, iv.MeanTardiness, 100*iv.CPU))
		}
	}
	if len(s.Hard) > 0 {
		rows = append(rows, "", "hard task\tjobs\tmissed\tmax response")
	}
	for _, h := range s.Hard {
		rows = append(rows, fmt.Sprintf("%s\t%d\t%d\t%.2f ms%s", h.Name, h.Jobs, h.Missed, h.MaxResponse, h.remarks()))
	}
	if len(s.Streams) > 0 {
		rows = append(rows, "", "stream\tcodec\treceived\tdecoded\tlate\ttardiness\tcost\tperiod\tdropped")
	}
	for _, st := range s.Streams {
		rows = append(rows, fmt.Sprintf("%s\t%s\t%d\t%d\t%d\t%.2f ms\t%.2f ms\t%.1f ms\t%s", st.Name, cmp.Or(st.Codec, "-"),
			st.Received, st.Decoded, st.Late, st.MeanTardiness, st.MeanCost, st.Period, drops(st.Dropped, st.DroppedBy)))
	}
	if m := s.Memory; !s.Simulated {
		rows = append(rows, "", fmt.Sprintf("peak memory: A %s, B %s, C %s", size(m.A.Peak), size(m.B.Peak), size(m.C.Peak)))
	}
	if s.Store != nil {
		rows = append(rows, fmt.Sprintf("store: %d frames recorded, %d lost to a full or slow disk", s.Store.Recorded, s.Store.Unrecorded))
	}
	if s.Restarts > 0 {
		rows = append(rows, fmt.Sprint("restarts of the media process: ", s.Restarts))
	}
	return Table(w, rows)
}

func (h Hard) remarks() (s string) {
	if h.MaxReaction > 0 {
		s += fmt.Sprintf(", %.2f ms from a frame's last packet", h.MaxReaction)
	}
	if h.Overruns > 0 {
		s += fmt.Sprintf(", %d overruns", h.Overruns)
	}
	return s
}

func drops(total int64, by map[string]int64) string {
	if total == 0 {
		return "0"
	}
	var parts []string
	for _, reason := range slices.Sorted(maps.Keys(by)) {
		parts = append(parts, fmt.Sprintf("%s %d", reason, by[reason]))
	}
	return fmt.Sprintf("%d (%s)", total, strings.Join(parts, ", "))
}

func size(bytes int64) string { return humanize.IBytes(uint64(bytes)) }
