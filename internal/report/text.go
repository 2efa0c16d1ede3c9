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
	_, _ = io.WriteString(tw, strings.Join(rows, "\n")+"\n") // Writing to a Builder cannot fail.
	_ = tw.Flush()
	_, err := io.WriteString(w, out.String())
	return err
}

// WriteInterval prints one interval of a live run, with each stream's part in it.
func WriteInterval(w io.Writer, iv Interval, streams []Stream, mem Memory) error {
	heading := fmt.Sprintf("%.1fs  hard %d met, %d missed  cpu %.0f%%  memory %s",
		iv.End/1e3, iv.HardMet, iv.HardMissed, 100*iv.CPU, formatRegions(mem.A.Used, mem.B.Used, mem.C.Used))
	rows := []string{heading}
	for _, s := range streams {
		rows = append(rows, fmt.Sprintf(
			"  %s\tdecoded %d\tlate %d\ttardiness %.2f ms\tdropped %s\tage %.0f ms, p99 %.0f",
			s.Name, s.Decoded, s.Late, s.MeanTardiness, formatDrops(s.Dropped, s.DroppedBy), s.MeanAge, s.P99Age))
	}
	return Table(w, rows)
}

// WriteText prints the summary for people. It lists the intervals only for a simulation, because a live run has
// printed them already.
func (s *Summary) WriteText(w io.Writer) error {
	heading := fmt.Sprintf("Summary: %.1f s, policy %s, %s, cpu %.1f%%", s.Duration/1e3, s.Policy, s.mode(), 100*s.CPU)
	rows := []string{"", heading}
	if s.Simulated {
		rows = append(rows, intervalRows(s.Intervals)...)
	}
	if len(s.Hard) > 0 {
		rows = append(rows, hardRows(s.Hard)...)
		rows = append(rows, jobTimeRows(s.Hard)...)
	}
	if len(s.Streams) > 0 {
		rows = append(rows, streamRows(s.Streams)...)
		rows = append(rows, ageRows(s.Streams)...)
	}
	if len(s.Vision) > 0 {
		rows = append(rows, visionRows(s.Vision)...)
	}
	if !s.Simulated {
		rows = append(rows, "", "peak memory: "+formatRegions(s.Memory.A.Peak, s.Memory.B.Peak, s.Memory.C.Peak))
	}
	if s.Store != nil {
		rows = append(rows, fmt.Sprintf("store: %d frames recorded, %d lost to a full or slow disk",
			s.Store.Recorded, s.Store.Unrecorded))
	}
	if s.Restarts > 0 {
		rows = append(rows, fmt.Sprint("restarts of the media process: ", s.Restarts))
	}
	return Table(w, rows)
}

func (s *Summary) mode() string {
	switch {
	case s.Simulated:
		return "simulated"
	case s.Realtime:
		return "real time"
	default:
		return "best effort"
	}
}

func intervalRows(intervals []Interval) []string {
	rows := []string{"", "until\tdecoded\tideal\tlate\tdropped\ttardiness\tcpu\tage\tp99"}
	for _, iv := range intervals {
		rows = append(rows, fmt.Sprintf("%g s\t%d\t%d\t%d\t%d\t%.2f ms\t%.1f%%\t%.0f ms\t%.0f ms",
			iv.End/1e3, iv.Decoded, iv.Ideal, iv.Late, iv.Dropped, iv.MeanTardiness, 100*iv.CPU, iv.MeanAge, iv.P99Age))
	}
	return rows
}

func hardRows(tasks []Hard) []string {
	rows := []string{"", "hard task\tjobs\tmissed\tmax response"}
	for _, h := range tasks {
		row := fmt.Sprintf("%s\t%d\t%d\t%.2f ms", h.Name, h.Jobs, h.Missed, h.MaxResponse)
		if h.MaxReaction > 0 {
			row += fmt.Sprintf(", %.2f ms from a frame's last packet", h.MaxReaction)
		}
		if h.Overruns > 0 {
			row += fmt.Sprintf(", %d overruns", h.Overruns)
		}
		if h.Restarts > 0 {
			row += fmt.Sprintf(", %d restarts", h.Restarts)
		}
		if h.MissedByHost > 0 {
			row += fmt.Sprintf(", %d of the misses by stalls of the host", h.MissedByHost)
		}
		rows = append(rows, row)
	}
	return rows
}

// jobTimeRows has a row for each task whose jobs have been timed, and no heading if there is none.
func jobTimeRows(tasks []Hard) (rows []string) {
	for _, h := range tasks {
		if h.JobTimes == nil || h.Jobs == 0 {
			continue
		}
		measured := "-"
		if h.MaxCost > 0 {
			measured = fmt.Sprintf("%.3f / %.3f / %.3f", h.MedianCost, h.P99Cost, h.MaxCost)
		}
		rows = append(rows, fmt.Sprintf("%s\t%.3f / %.3f / %.3f\t%.3f / %.3f / %.3f\t%s\t%g",
			h.Name, h.MedianStart, h.P99Start, h.MaxStart, h.MedianResponse, h.P99Response, h.MaxResponse,
			measured, h.Cost))
	}
	if len(rows) == 0 {
		return nil
	}
	return append([]string{"", "ms, p50 / p99 / max\tstart\tresponse\tmeasured cost\tdeclared"}, rows...)
}

func streamRows(streams []Stream) []string {
	rows := []string{"", "stream\tcodec\treceived\tdecoded\tlate\ttardiness\tcost\tperiod\tdropped"}
	for _, s := range streams {
		rows = append(rows, fmt.Sprintf("%s\t%s\t%d\t%d\t%d\t%.2f ms\t%.2f ms\t%.1f ms\t%s",
			s.Name, cmp.Or(s.Codec, "-"), s.Received, s.Decoded, s.Late,
			s.MeanTardiness, s.MeanCost, s.Period, formatDrops(s.Dropped, s.DroppedBy)))
	}
	return rows
}

func ageRows(streams []Stream) []string {
	rows := []string{"", "age of the newest picture\tmean\tp99"}
	for _, s := range streams {
		rows = append(rows, fmt.Sprintf("of %s\t%.1f ms\t%.1f ms", s.Name, s.MeanAge, s.P99Age))
	}
	return rows
}

func visionRows(tasks []Vision) []string {
	rows := []string{"", "vision task\tstream\tjobs\tresults\tcost\tdelay\trestarts\tskipped"}
	for _, v := range tasks {
		rows = append(rows, fmt.Sprintf("%s\t%s\t%d\t%d\t%.2f ms\t%.2f ms\t%d\t%s",
			v.Name, v.Stream, v.Jobs, v.Results, v.MeanCost, v.MeanDelay, v.Restarts,
			formatDrops(v.Skipped, v.SkippedBy)))
	}
	return rows
}

// formatDrops returns a text such as "5 (overload 3, stale 2)".
func formatDrops(total int64, byReason map[string]int64) string {
	if total == 0 {
		return "0"
	}
	var parts []string
	for _, reason := range slices.Sorted(maps.Keys(byReason)) {
		parts = append(parts, fmt.Sprintf("%s %d", reason, byReason[reason]))
	}
	return fmt.Sprintf("%d (%s)", total, strings.Join(parts, ", "))
}

// formatRegions lists a number of bytes for each memory region.
func formatRegions(a, b, c int64) string {
	size := func(bytes int64) string { return humanize.IBytes(uint64(bytes)) }
	return fmt.Sprintf("A %s, B %s, C %s", size(a), size(b), size(c))
}
