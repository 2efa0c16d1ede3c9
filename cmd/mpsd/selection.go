package main

import (
	"context"
	"errors"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/store"
)

// selection holds the flags with which "mpsd query" and "mpsd export" choose a
// store, a stream and a range of time.
type selection struct {
	cfg   *config.Config
	query report.Query
	// from and to are the times as the user wrote them. They are parsed into query by withStore.
	from, to string
}

func (f *flags) addSelectionFlags() *selection {
	s := &selection{cfg: f.cfg}
	f.stringFlag(&f.configFile, "config", "take the store from a TOML `FILE`")
	f.stringFlag(&f.cfg.Store, "store", "the store's `DIR`")
	f.stringFlag(&s.query.Stream, "stream", "the stream's `NAME`")
	f.stringFlag(&s.from, "from",
		"a `TIME`: 2026-03-01T14:30:00Z, a local \"2026-03-01 14:30\", or 10m for that long ago")
	f.stringFlag(&s.to, "to", "a `TIME`, likewise, or +10s for that long after --from")
	return s
}

// withStore returns an action that checks the selection, and calls do while its store is open.
func (s *selection) withStore(do func(ctx context.Context, db *store.Store, operands []string) error) action {
	return func(ctx context.Context, operands []string) error {
		dieOnSignals()
		if err := s.query.Parse(s.from, s.to); err != nil {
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
