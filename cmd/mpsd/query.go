package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"time"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/store"
)

func queryCommand() *command {
	return &command{
		name:     "query",
		operands: "[recordings|events|statistics]",
		summary:  "search a store; by default for recordings and events",
		examples: []string{
			"mpsd query --store recordings --stream gate --from 1h",
			"mpsd query events --store recordings --event change --json -",
		},
		bind: func(f *flags) action {
			q := &queryRequest{selection: f.addSelectionFlags()}
			f.stringFlag(&q.query.Kind, "event",
				"only events of this `KIND`, and recordings that hold one: change, signal_loss...")
			f.IntVar(&q.query.Limit, "limit", 0, "only the newest `N` of each")
			f.stringFlag(&q.jsonOutput, "json", "write JSON to `FILE`; - is standard output")
			return q.withStore(q.run)
		},
	}
}

// queryRequest holds the flags of "mpsd query".
type queryRequest struct {
	*selection
	// jsonOutput names the file for JSON. If it is empty, tables are printed instead.
	jsonOutput string
}

// listing is what a search found of one kind: recordings, events or statistics.
type listing struct {
	kind string
	// items is the slice that the store returned, for the JSON output.
	items any
	// header and rows are the same items as a table.
	header string
	rows   []string
}

func (q *queryRequest) run(ctx context.Context, db *store.Store, kinds []string) error {
	if len(kinds) == 0 {
		kinds = []string{"recordings", "events"}
	}
	var listings []listing
	for _, kind := range kinds {
		l, err := q.list(ctx, db, kind)
		if err != nil {
			return err
		}
		listings = append(listings, l)
	}
	if q.jsonOutput == "" {
		return failure(report.Table(os.Stdout, listingRows(listings)))
	}

	out, err := report.Create(q.jsonOutput, "", nil)
	if err != nil {
		return err
	}
	byKind := map[string]any{}
	for _, l := range listings {
		byKind[l.kind] = l.items
	}
	return failure(json.NewEncoder(out).Encode(byKind))
}

// list searches the store for one kind of item.
func (q *queryRequest) list(ctx context.Context, db *store.Store, kind string) (listing, error) {
	switch kind {
	case "recordings":
		recordings, err := db.Recordings(ctx, q.query)
		row := func(r report.Recording) string { return recordingRow(r, db.Path(r.File)) }
		return newListing(kind, recordings, recordingsHeader, row), failure(err)
	case "events":
		events, err := db.Events(ctx, q.query)
		return newListing(kind, events, eventsHeader, eventRow), failure(err)
	case "statistics":
		statistics, err := db.Statistics(ctx, q.query)
		return newListing(kind, statistics, statisticsHeader, statisticRow), failure(err)
	default:
		return listing{}, fmt.Errorf("%q is not something to search for: use recordings, events or statistics", kind)
	}
}

func newListing[T any](kind string, items []T, header string, row func(T) string) listing {
	l := listing{kind: kind, items: items, header: header}
	for _, item := range items {
		l.rows = append(l.rows, row(item))
	}
	return l
}

// listingRows returns the listings' tables, with an empty row between them.
func listingRows(listings []listing) []string {
	var rows []string
	for i, l := range listings {
		if i > 0 {
			rows = append(rows, "")
		}
		if len(l.rows) == 0 {
			rows = append(rows, "no "+l.kind+" match")
			continue
		}
		rows = append(rows, l.header)
		rows = append(rows, l.rows...)
	}
	return rows
}

const recordingsHeader = "start\tend\tstream\tcodec\tframes\tsize\tfile"

func recordingRow(r report.Recording, path string) string {
	return tableRow(localTime(r.Start), localTime(r.End), r.Stream, r.Codec, r.Frames, config.Size(r.Bytes), path)
}

const eventsHeader = "time\tevent\tstream\ttask\treaction ms\tdetail"

func eventRow(e report.Event) string {
	reaction := "-"
	if e.Reaction != 0 {
		reaction = fmt.Sprint(e.Reaction)
	}
	// A tab or a line break in the detail would break the table.
	detail := strings.Join(strings.Fields(e.Detail), " ")
	return tableRow(localTime(e.Time), e.Kind, e.Stream, e.Task, reaction, detail)
}

const statisticsHeader = "until\tstream\tdecoded\tlate\tdropped\ttardiness ms\thard missed"

func statisticRow(s report.Statistic) string {
	return tableRow(localTime(s.Time), s.Stream, s.Decoded, s.Late, s.Dropped, s.MeanTardiness, s.HardMissed)
}

// localTime formats t to the millisecond, in a form that --from and --to accept.
func localTime(t time.Time) string { return t.Local().Format("2006-01-02T15:04:05.000Z07:00") }
