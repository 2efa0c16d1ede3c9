package report

import (
	"testing"
	"testing/synctest"
	"time"
)

func TestATimeIsADateSecondsOrAnAge(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		now := time.Now()
		for text, want := range map[string]time.Time{
			"":                          {},
			" now ":                     now,
			"10m":                       now.Add(-10 * time.Minute),
			"7d":                        now.Add(-168 * time.Hour),
			"1H":                        now.Add(-time.Hour),
			"-10m":                      now.Add(-10 * time.Minute),
			"2026-03-01t14:30:00z":      time.Date(2026, 3, 1, 14, 30, 0, 0, time.UTC),
			"2026-03-01T14:30:00+02:00": time.Date(2026, 3, 1, 12, 30, 0, 0, time.UTC),
			"2026-03-01 14:30":          time.Date(2026, 3, 1, 14, 30, 0, 0, time.Local),
			"2026-03-01":                time.Date(2026, 3, 1, 0, 0, 0, 0, time.Local),
			"1700000000.5":              time.Unix(1_700_000_000, 500_000_000),
		} {
			if got, err := ParseTime(text); err != nil || !got.Equal(want) {
				t.Errorf("ParseTime(%q) = %v, %v; want %v", text, got, err, want)
			}
		}
	})
}

func TestAQueryThatCannotBeMeantIsRefused(t *testing.T) {
	for name, c := range map[string]struct{ kind, from, to string }{
		"an unknown kind":         {kind: "motion"},
		"an age with no unit":     {from: "600"},
		"milliseconds since 1970": {to: "1700000000000"},
		"a length with no start":  {to: "+2s"},
		"a length as the start":   {from: "+2s"},
		"minutes or months":       {from: "6M"},
		"the same, as a length":   {from: "2026-03-01", to: "+6M"},
		"a backward range":        {from: "2026-03-02", to: "2026-03-01"},
	} {
		q := Query{Kind: c.kind}
		if err := q.Parse(c.from, c.to); err == nil {
			t.Errorf("%s: got %+v, want an error", name, q)
		}
	}
}

func TestAQueryMatchesByStreamKindAndAClosedRange(t *testing.T) {
	at := time.Unix(1_700_000_000, 0)
	event := Event{Stream: "gate", Kind: EventChange, Time: at}
	for _, c := range []struct {
		query Query
		want  bool
	}{
		{query: Query{}, want: true},
		{query: Query{Stream: "gate", Kind: EventChange, From: at, To: at}, want: true},
		{query: Query{Stream: "yard"}, want: false},
		{query: Query{Kind: EventRefused}, want: false},
		{query: Query{From: at.Add(1)}, want: false},
		{query: Query{To: at.Add(-1)}, want: false},
	} {
		if got := c.query.Matches(&event); got != c.want {
			t.Errorf("%+v: got %v, want %v", c.query, got, c.want)
		}
	}
}

func TestTheEndOfARangeMayDependOnItsStart(t *testing.T) {
	day := time.Date(2026, 3, 1, 0, 0, 0, 0, time.Local)
	for to, want := range map[string]time.Time{
		"2026-03-01": day.AddDate(0, 0, 1).Add(-time.Microsecond),
		"2026-03-02": day.AddDate(0, 0, 1),
		"+2s":        day.Add(2 * time.Second),
		" 2s":        day.Add(2 * time.Second),
		"+1.5D":      day.Add(36 * time.Hour),
	} {
		var q Query
		if err := q.Parse("2026-03-01", to); err != nil || !q.To.Equal(want) {
			t.Errorf("to %q: got %v, %v; want %v", to, q.To, err, want)
		}
	}
}

func FuzzQuery(f *testing.F) {
	f.Add("2026-03-01 14:30", "+1.5D")
	f.Add("7d", "1700000000.5")
	f.Fuzz(func(t *testing.T, from, to string) {
		var q Query
		if err := q.Parse(from, to); err == nil && !q.To.IsZero() && q.To.Before(q.From) {
			t.Errorf("got the backward range %+v", q)
		}
	})
}
