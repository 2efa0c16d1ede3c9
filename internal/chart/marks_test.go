package chart

import (
	"testing"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/recorder"

	"example.org/mpsd/internal/trace"
)

func TestAJobIsMarkedByItsFate(t *testing.T) {
	for name, test := range map[string]struct {
		job                    trace.Job
		wantFills, wantStrokes int
	}{
		"met":           {job: trace.Job{Deadline: 50 * ms}, wantFills: 2},
		"missed":        {job: trace.Job{Deadline: 50 * ms, Missed: true}, wantFills: 1, wantStrokes: 2},
		"shed":          {job: trace.Job{Deadline: 50 * ms, Shed: true}, wantFills: 1, wantStrokes: 1},
		"due too late":  {job: trace.Job{Deadline: 150 * ms, Missed: true}, wantFills: 1},
		"off the chart": {job: trace.Job{Release: 110 * ms, Deadline: 150 * ms}},
	} {
		m := &marks{gantt: &gantt{rows: rowsOf(nil, test.job), until: 100 * ms}, jobs: []trace.Job{test.job}}
		p := plot.New()
		p.Add(m)
		var canvas recorder.Canvas
		m.Plot(draw.NewCanvas(&canvas, 100, 100), p)
		var fills, strokes int
		for _, action := range canvas.Actions {
			switch action.(type) {
			case *recorder.Fill:
				fills++
			case *recorder.Stroke:
				strokes++
			}
		}
		if fills != test.wantFills || strokes != test.wantStrokes {
			t.Errorf("%s: got %d arrowheads and %d strokes, want %+v", name, fills, strokes, test)
		}
	}
}
