package chart

import (
	"errors"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func oneLine() *Lines {
	points := []Point{{X: 1, Y: 10, Error: 2}, {X: 2, Y: 20, Error: 3}}
	return &Lines{
		Title:  "the title",
		X:      "across",
		Y:      "upwards",
		Series: []Series{{Name: "the series", Points: points, Colour: len(palette) + 1}},
	}
}

func TestTheYAxisCoversWhatIsDrawn(t *testing.T) {
	for _, tc := range []struct {
		name      string
		fromZero  bool
		dashed    bool
		low, high float64
	}{
		{name: "a result with error bars", low: 8, high: 23},
		{name: "a reference without them", dashed: true, low: 10, high: 20},
		{name: "from zero", fromZero: true, low: 0, high: 23},
	} {
		c := oneLine()
		c.FromZero = tc.fromZero
		c.Series[0].Dashed = tc.dashed
		p, err := c.plot()
		if err != nil {
			t.Fatal(err)
		}
		if p.Y.Min != tc.low || p.Y.Max != tc.high {
			t.Errorf("%s: got %v to %v, want %v to %v", tc.name, p.Y.Min, p.Y.Max, tc.low, tc.high)
		}
	}
}

func TestAChartShowsEachLabelOnce(t *testing.T) {
	path := filepath.Join(t.TempDir(), "chart.SVG") // The case of the extension does not matter.
	if err := oneLine().Save(path); err != nil {
		t.Fatal(err)
	}
	svg, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	for _, label := range []string{"the title", "across", "upwards", "the series"} {
		if n := strings.Count(string(svg), ">"+label+"<"); n != 1 {
			t.Errorf("%q appears %d times, want once", label, n)
		}
	}
}

func TestAChartThatCannotBeDrawnLeavesNoFile(t *testing.T) {
	notANumber := oneLine()
	notANumber.Series[0].Points[0].Y = math.NaN()
	for name, c := range map[string]*Lines{"unknown.format": oneLine(), "nan.svg": notANumber} {
		path := filepath.Join(t.TempDir(), name)
		if err := c.Save(path); err == nil {
			t.Errorf("%s: got no error, want one", name)
		}
		if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("%s: Stat gave %v, want no such file", name, err)
		}
	}
}
