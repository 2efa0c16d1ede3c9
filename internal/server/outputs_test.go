package server

import (
	"errors"
	"io"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/testkit"
)

func TestExitStatus(t *testing.T) {
	stream := func(state string, decoded int64, droppedBy string) []report.Stream {
		return []report.Stream{{
			Received:  10,
			Decoded:   decoded,
			DroppedBy: map[string]int64{droppedBy: 10 - decoded},
			Live:      &report.Live{Source: "clip.mp4", State: state},
		}}
	}
	for name, tc := range map[string]struct {
		streams     []report.Stream
		run, decode int
	}{
		"whole":             {stream("ended", 10, ""), Done, Done},
		"failed":            {stream("failed", 10, ""), Failed, Failed},
		"refused":           {stream("refused", 0, "refused"), Done, Failed},
		"short of memory":   {stream("ended", 9, "no_memory"), Done, Failed},
		"corrupt":           {stream("ended", 9, "corrupt"), Done, Failed},
		"begins in a group": {stream("ended", 7, "no_reference"), Done, Done},
	} {
		run := exitStatus(tc.streams, false)
		decode := exitStatus(tc.streams, true)
		if run != tc.run || decode != tc.decode {
			t.Errorf("%s: run gives %d and decode %d, want %d and %d", name, run, decode, tc.run, tc.decode)
		}
	}
}

func TestAFailedWriteFailsTheRunUnlessTheReaderHasGone(t *testing.T) {
	program := []config.Hard{{Command: []string{"servo"}}}
	for name, tc := range map[string]struct {
		err          error
		hard         []config.Hard
		stops, fails bool
	}{
		"no error":                 {nil, nil, false, false},
		"a full disk":              {syscall.ENOSPC, nil, false, true},
		"a closed pipe":            {syscall.EPIPE, nil, true, false},
		"the same, with a program": {syscall.EPIPE, program, false, true},
	} {
		var logged strings.Builder
		stopped := false
		o := newOutputs(&config.Config{Hard: tc.hard}, newLogger(&logged), func() { stopped = true })
		o.text = io.Discard
		o.check(tc.err)
		o.check(tc.err)
		err := o.finish(new(report.Summary))
		o.log.Close()
		loggedOnce := strings.Count(logged.String(), "\n") == 1
		if stopped != tc.stops || (err != nil) != tc.fails || loggedOnce != tc.fails {
			t.Errorf("%s: stopped is %v, the error %v, and the log %q", name, stopped, err, &logged)
		}
	}
}

func TestTheFrameLogIsBoundedAndWritesEachRowOnce(t *testing.T) {
	var file strings.Builder
	l := &frameLog{file: &file}
	for _, stream := range []string{"a", "b", "c"} {
		l.add(&report.Frame{Stream: stream})
		testkit.Must(t, errors.Join(l.flush(), l.flush()))
	}
	rows, err := report.ReadFrames(report.FrameLogHeader + file.String())
	if err != nil || len(rows) != 3 || rows[2].Stream != "c" {
		t.Errorf("got %+v, %v", rows, err)
	}

	l.rows = make([]report.Frame, maxRows)
	l.add(new(report.Frame))
	if len(l.rows) != maxRows || l.lost != 1 {
		t.Errorf("%d rows wait, and %d are lost", len(l.rows), l.lost)
	}
}

func TestTheLogStripsControlCharactersAndPrefixesEveryLine(t *testing.T) {
	var terminal strings.Builder
	l := newLogger(&terminal)
	l.Printf("camera says %s\nand more", "\x1b[2Jhello")
	l.Close()
	const want = "mpsd: camera says [2Jhello\nmpsd: and more\n"
	if got := terminal.String(); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAStalledTerminalLosesMessagesAndSaysHowMany(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		terminal, stalled := io.Pipe()
		l := newLogger(stalled)
		l.Printf("first")
		synctest.Wait()
		for range maxMessages + 5 {
			l.Printf("more")
		}
		go func() {
			l.Close()
			_ = stalled.Close()
		}()
		text, _ := io.ReadAll(terminal)
		if !strings.Contains(string(text), "mpsd: 5 more messages were lost\n") {
			t.Errorf("the log begins %.80q", text)
		}
	})
}
