package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/store"
)

var queryCommand = command{
	name: "query", operands: "[recordings|events|statistics]", summary: "search a store; by default for recordings and events",
	examples: `mpsd query --store recordings --stream gate --from 1h
mpsd query events --store recordings --event change --json -`,
	bind: func(f *flags) action {
		s := f.selection()
		f.str(&s.Kind, "event", "only events of this `KIND`, and recordings that hold one: change, signal_loss...")
		f.IntVar(&s.Limit, "limit", 0, "only the newest `N` of each")
		output := f.String("json", "", "write JSON to `FILE`; - is standard output")
		return s.inStore(func(ctx context.Context, db *store.Store, what []string) error {
			return query(ctx, db, s.Query, what, *output)
		})
	},
}

// selection is the flags that query and export share.
type selection struct {
	report.Query
	cfg      *config.Config
	from, to string
}

func (f *flags) selection() *selection {
	s := &selection{cfg: f.cfg}
	f.StringVar(&f.configFile, "config", "", "take the store from a TOML `FILE`")
	f.str(&f.cfg.Store, "store", "the store's `DIR`")
	f.str(&s.Stream, "stream", "the stream's `NAME`")
	f.str(&s.from, "from", "a `TIME`: 2026-03-01T14:30:00Z, a local \"2026-03-01 14:30\", or 10m for that long ago")
	f.str(&s.to, "to", "a `TIME`, likewise")
	return s
}

func (s *selection) inStore(do func(ctx context.Context, db *store.Store, operands []string) error) action {
	return func(ctx context.Context, operands []string) error {
		dieOnSignals()
		if err := s.Finish(s.from, s.to); err != nil {
			return err
		}
		if s.cfg.Store == "" {
			return errors.New("name the store with --store DIR")
		}
		db, err := store.Open(s.cfg.Store)
		if err != nil {
			return err
		}
		defer db.Close()
		return do(ctx, db, operands)
	}
}

func query(ctx context.Context, db *store.Store, q report.Query, what []string, output string) error {
	if len(what) == 0 {
		what = []string{"recordings", "events"}
	}
	results, tables := map[string]any{}, [][]string{}
	for _, kind := range what {
		var rows []string
		var err error
		switch kind {
		case "recordings":
			results[kind], rows, err = tabulate(ctx, db.Recordings, q, "start\tend\tstream\tcodec\tframes\tsize\tfile", func(r report.Recording) string {
				return cells(local(r.Start), local(r.End), r.Stream, r.Codec, r.Frames, config.Size(r.Bytes), db.Path(r.File))
			})
		case "events":
			results[kind], rows, err = tabulate(ctx, db.Events, q, "time\tevent\tstream\ttask\treaction ms\tdetail", func(e report.Event) string {
				return cells(local(e.Time), e.Kind, e.Stream, e.Task, reaction(e), strings.Join(strings.Fields(e.Detail), " "))
			})
		case "statistics":
			results[kind], rows, err = tabulate(ctx, db.Statistics, q, "until\tstream\tdecoded\tlate\tdropped\ttardiness ms\thard missed", func(v report.Statistic) string {
				return cells(local(v.Time), v.Stream, v.Decoded, v.Late, v.Dropped, v.MeanTardiness, v.HardMissed)
			})
		default:
			return fmt.Errorf("%q is not something to search for: use recordings, events or statistics", kind)
		}
		if err != nil {
			return failure(err)
		}
		if len(rows) == 1 {
			rows = []string{"no " + kind + " match"}
		}
		tables = append(tables, rows, []string{""})
	}
	if output == "" {
		return failure(report.Table(os.Stdout, slices.Concat(tables[:len(tables)-1]...)))
	}
	out, err := report.Create(output, "", nil)
	if err != nil {
		return err
	}
	return failure(json.NewEncoder(out).Encode(results))
}

func tabulate[T any](ctx context.Context, find func(context.Context, report.Query) ([]T, error), q report.Query, header string, row func(T) string) ([]T, []string, error) {
	found, err := find(ctx, q)
	rows := []string{header}
	for _, item := range found {
		rows = append(rows, row(item))
	}
	return found, rows, err
}

func cells(values ...any) string {
	return strings.TrimSuffix(fmt.Sprintf(strings.Repeat("%v\t", len(values)), values...), "\t")
}

func reaction(e report.Event) any {
	if e.Reaction == 0 {
		return "-"
	}
	return e.Reaction
}

func local(t time.Time) string { return t.Local().Format("2006-01-02T15:04:05.000Z07:00") }
