package main

import (
	"errors"
	"io"
	"maps"
	"os"
	"slices"
	"testing"
	"time"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/hostcheck"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/trace"
)

// enterFolderWith makes the working folder a new one that holds the given texts by name.
func enterFolderWith(t *testing.T, files map[string]string) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, text := range files {
		must(t, os.WriteFile(name, []byte(text), 0o644))
	}
}

// checkFolderHolds checks that the working folder holds the given texts by name, and nothing else.
func checkFolderHolds(t *testing.T, want map[string]string) {
	t.Helper()
	entries, err := os.ReadDir(".")
	must(t, err)
	got := map[string]string{}
	for _, entry := range entries {
		text, err := os.ReadFile(entry.Name())
		must(t, err)
		got[entry.Name()] = string(text)
	}
	if !maps.Equal(got, want) {
		t.Errorf("the folder holds %q, want %q", got, want)
	}
}

func TestOutputsStartWithTheirHeadersAndKeepTheirOrder(t *testing.T) {
	enterFolderWith(t, map[string]string{"s.json": "an older summary"})
	files, err := createOutputs(&config.Config{JSON: "s.json", FrameLog: "f.csv", Trace: "t.json"})
	must(t, err)
	var names []string
	for _, file := range files.inDescriptorOrder() {
		names = append(names, file.Name())
		must(t, file.Close())
	}
	if want := []string{"s.json", "f.csv", "t.json"}; !slices.Equal(names, want) {
		t.Errorf("the media process would inherit %q, want %q", names, want)
	}
	checkFolderHolds(t, map[string]string{"s.json": "", "f.csv": report.FrameLogHeader, "t.json": trace.Header})
}

func TestAnOutputThatIsNotAskedForIsNil(t *testing.T) {
	files, err := createOutputs(&config.Config{JSON: "-"})
	must(t, err)
	if want := (outputFiles{summary: os.Stdout}); *files != want {
		t.Errorf("got %+v, want %+v", *files, want)
	}
}

func TestAnOutputOverwritesNoInputAndNoOtherOutput(t *testing.T) {
	for _, tc := range []struct {
		name string
		cfg  config.Config
		says string
	}{
		{name: "an input", cfg: config.Config{JSON: "input"}, says: "also an input"},
		{name: "an input by another path", cfg: config.Config{Trace: "./input"}, says: "also an input"},
		{name: "a source", cfg: config.Config{FrameLog: "source"}, says: "also an input"},
		{name: "another output", cfg: config.Config{JSON: "out", Trace: "out"}, says: "another output"},
		{name: "standard output twice", cfg: config.Config{JSON: "-", Trace: "-"}, says: "only one of"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			inputs := map[string]string{"input": "settings", "source": "video", "out": ""}
			enterFolderWith(t, inputs)
			tc.cfg.Streams = []config.Stream{{Source: "source"}}
			_, err := createOutputs(&tc.cfg, "input")
			checkErrorSays(t, err, tc.says)
			checkFolderHolds(t, inputs)
		})
	}
}

func TestAFileIsReplacedOnlyByACompleteOne(t *testing.T) {
	older := map[string]string{"out": "old"}
	newer := map[string]string{"out": "new"}
	failed := errors.New("the export failed")
	for _, tc := range []struct {
		name     string
		before   map[string]string
		writeErr error
		after    map[string]string
	}{
		{name: "a new file", after: newer},
		{name: "an older file", before: older, after: newer},
		{name: "a failure with no older file", writeErr: failed},
		{name: "a failure with an older file", before: older, writeErr: failed, after: older},
	} {
		t.Run(tc.name, func(t *testing.T) {
			enterFolderWith(t, tc.before)
			err := replaceFile("out", func(w io.Writer) error {
				_, err := io.WriteString(w, "new")
				return errors.Join(err, tc.writeErr)
			})
			if !errors.Is(err, tc.writeErr) {
				t.Errorf("got the error %v, want %v", err, tc.writeErr)
			}
			checkFolderHolds(t, tc.after)
		})
	}
}

func TestAChecksJSONKeepsItsFieldsAndSparesTheConfiguration(t *testing.T) {
	enterFolderWith(t, map[string]string{"mpsd.toml": "settings"})
	result := checkResult{Admitted: true, Findings: []hostcheck.Finding{{Subject: "FFmpeg", OK: true, Detail: "5.1"}}}
	must(t, result.save("", "mpsd.toml"))
	must(t, result.save("check.json", "mpsd.toml"))
	checkErrorSays(t, result.save("mpsd.toml", "mpsd.toml"), "also an input")

	const wantJSON = `{"admitted":true,"findings":[{"subject":"FFmpeg","ok":true,"detail":"5.1"}],"realtime":false}`
	checkFolderHolds(t, map[string]string{"mpsd.toml": "settings", "check.json": wantJSON + "\n"})
}

func TestAFindingIsLabelledByWhetherItIsOK(t *testing.T) {
	findings := []hostcheck.Finding{{Subject: "a", OK: true, Detail: "fits"}, {Subject: "b", Detail: "too dear"}}
	want := []string{"ok\ta\tfits", "REFUSED\tb\ttoo dear"}
	if got := findingRows(findings, "REFUSED"); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAQuerysTablesAreSetApartAndAnEmptyOneSaysSo(t *testing.T) {
	row := func(s string) string { return "row " + s }
	got := listingRows([]listing{
		newListing("recordings", []string{"a", "b"}, "header", row),
		newListing("events", nil, "header", row),
	})
	if want := []string{"header", "row a", "row b", "", "no events match"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAQuerysRowsFollowTheirHeaders(t *testing.T) {
	at := time.Date(2026, 3, 1, 14, 30, 0, 0, time.UTC)
	later := at.Add(time.Minute)
	recording := report.Recording{Start: at, End: later, Stream: "gate", Codec: "h264", Frames: 50, Bytes: 2048}
	change := report.Event{Time: at, Kind: "change", Stream: "gate", Task: "alarm", Reaction: 2.5}
	statistic := report.Statistic{Time: at, Stream: "gate", Decoded: 9, Late: 2, Dropped: 1, MeanTardiness: 0.5}
	for _, tc := range []struct{ name, got, wantAfterTime string }{
		{
			name:          "a recording",
			got:           recordingRow(recording, "db/1.mkv"),
			wantAfterTime: localTime(later) + "\tgate\th264\t50\t2.0 KiB\tdb/1.mkv",
		},
		{
			name:          "an event with a reaction",
			got:           eventRow(change),
			wantAfterTime: "change\tgate\talarm\t2.5\t",
		},
		{
			name:          "an event with no reaction, and a detail that would break the table",
			got:           eventRow(report.Event{Time: at, Kind: "refused", Stream: "gate", Detail: "a\tb\nc"}),
			wantAfterTime: "refused\tgate\t\t-\ta b c",
		},
		{name: "a statistic", got: statisticRow(statistic), wantAfterTime: "gate\t9\t2\t1\t0.5\t0"},
	} {
		if want := localTime(at) + "\t" + tc.wantAfterTime; tc.got != want {
			t.Errorf("%s: got %q, want %q", tc.name, tc.got, want)
		}
	}
}

func TestAPrintedTimeCanBeGivenBackAsAFlag(t *testing.T) {
	want := time.Date(2026, 3, 1, 14, 30, 0, 123e6, time.UTC)
	got, err := report.ParseTime(localTime(want))
	if err != nil || !got.Equal(want) {
		t.Errorf("%q is read as %v with the error %v, want %v", localTime(want), got, err, want)
	}
}
