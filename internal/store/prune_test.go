package store

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/testkit"
)

func expectKept(t *testing.T, p *pruner, want string) {
	t.Helper()
	testkit.Must(t, p.prune())
	var ids []int64
	var bytes int64
	for _, r := range segmentsOf(t, p.store) {
		ids, bytes = append(ids, r.ID), bytes+r.Bytes
	}
	if total, err := p.totalBytes(); fmt.Sprint(ids) != want || total != bytes || err != nil {
		t.Errorf("kept %v, want %v; counted %d of %d bytes, %v", ids, want, total, bytes, err)
	}
}

func TestTheFirstRecordedGoFirstAfterTheClockStepsBack(t *testing.T) {
	s, segments := recorded(t, time.Hour, time.Hour+4*time.Second, time.Hour+8*time.Second, 0, 4*time.Second)
	for i, at := range []time.Time{epoch.Add(-time.Second), epoch.Add(time.Second)} {
		_, err := s.writer.Exec("INSERT INTO events VALUES (?, ?, '', 'change', 'cam', '', '', 0, 0, NULL)", i, at.UnixMicro())
		testkit.Must(t, err)
	}
	p := &pruner{store: s, opt: &Options{MaxBytes: 3 * segments[0].Bytes}}
	expectKept(t, p, "[3 4 5]")
	if events, err := s.Events(t.Context(), report.Query{}); err != nil || len(events) != 1 || events[0].ID != "1" {
		t.Errorf("%+v, %v", events, err)
	}
	p.opt.MaxBytes = segments[0].Bytes
	expectKept(t, p, "[5]")
}

func TestAFileThatWillNotGoStopsNoOther(t *testing.T) {
	for _, opt := range []Options{{MaxAge: time.Hour}, {MaxBytes: 1}} {
		s, segments := recorded(t, 0, time.Minute, 2*time.Minute)
		path := s.Path(segments[0].File)
		testkit.Must(t, errors.Join(os.Remove(path), os.MkdirAll(filepath.Join(path, "inside"), 0o750)))
		complaints := 0
		opt.Log = func(string, ...any) { complaints++ }
		p := &pruner{store: s, opt: &opt}
		expectKept(t, p, "[1]")
		expectKept(t, p, "[1]")

		testkit.Must(t, os.Remove(filepath.Join(path, "inside")))
		p.stuckAt = p.stuckAt.Add(-retryStuck)
		expectKept(t, p, "[]")
		if complaints != 1 {
			t.Errorf("%d complaints", complaints)
		}
	}
}
