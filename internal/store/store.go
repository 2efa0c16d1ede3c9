// Package store is the multimedia database: coded streams in Matroska segments,
// and an SQLite index of them, of events, and of interval statistics.
package store

import (
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"

	_ "github.com/mattn/go-sqlite3" // the driver
	"golang.org/x/sys/unix"
)

const indexName = "index.db"

// migrations[i] takes the schema from version i to i+1. Released steps never
// change; testdata holds a store of each version. Times are microseconds since 1970.
var migrations = []string{`
CREATE TABLE segments (
	id INTEGER PRIMARY KEY AUTOINCREMENT,
	stream TEXT NOT NULL, codec TEXT NOT NULL, width INTEGER NOT NULL, height INTEGER NOT NULL,
	start_us INTEGER NOT NULL, end_us INTEGER NOT NULL,
	frames INTEGER NOT NULL DEFAULT 0, bytes INTEGER NOT NULL DEFAULT 0,
	file TEXT NOT NULL UNIQUE, closed INTEGER NOT NULL DEFAULT 0);
CREATE INDEX segments_by_stream ON segments (stream, start_us);
CREATE INDEX segments_by_time ON segments (start_us);
CREATE TABLE events (
	id TEXT PRIMARY KEY, time_us INTEGER NOT NULL, node TEXT NOT NULL, kind TEXT NOT NULL,
	stream TEXT NOT NULL, task TEXT NOT NULL, detail TEXT NOT NULL,
	timestamp INTEGER NOT NULL, reaction_ms REAL NOT NULL, still BLOB);
CREATE INDEX events_by_time ON events (time_us);
CREATE TABLE intervals (
	time_us INTEGER NOT NULL, stream TEXT NOT NULL,
	decoded INTEGER NOT NULL, late INTEGER NOT NULL, dropped INTEGER NOT NULL, tardiness_ms REAL NOT NULL,
	hard_met INTEGER NOT NULL, hard_missed INTEGER NOT NULL, cpu REAL NOT NULL);
CREATE INDEX intervals_by_time ON intervals (time_us);
CREATE TABLE settings (kind TEXT NOT NULL, name TEXT NOT NULL, json TEXT NOT NULL, PRIMARY KEY (kind, name));
`}

// Store is an open database. It is safe for concurrent use.
type Store struct {
	dir  string
	db   *sql.DB
	lock *os.File // held by the one process that records
}

// Open opens an existing store to search it. It may be in use.
func Open(dir string) (*Store, error) {
	if _, err := os.Stat(filepath.Join(dir, indexName)); errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s is not a store: name the folder that was given to \"mpsd run --store\"", dir)
	}
	s := &Store{dir: dir}
	return s.finishOpening(s.connect())
}

// Create opens a store to record into, making it if need be, and mends what a
// crash has left.
func Create(dir string) (*Store, error) {
	s := &Store{dir: dir}
	err := os.MkdirAll(dir, 0o750)
	if err == nil {
		s.lock, err = os.OpenFile(filepath.Join(dir, "lock"), os.O_CREATE|os.O_RDWR, 0o640)
	}
	if err == nil && unix.Flock(int(s.lock.Fd()), unix.LOCK_EX|unix.LOCK_NB) != nil {
		err = errors.New("another mpsd is recording into it: give each its own folder")
	}
	if err == nil {
		// It holds cameras' passwords, and SQLite would make it readable by all.
		if index, e := os.OpenFile(filepath.Join(dir, indexName), os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o640); e == nil {
			err = index.Close()
		}
	}
	if err == nil {
		err = s.connect()
	}
	if err == nil {
		err = s.recoverSegments()
	}
	return s.finishOpening(err)
}

func (s *Store) finishOpening(err error) (*Store, error) {
	if err != nil {
		return nil, errors.Join(fmt.Errorf("store %s: %w", s.dir, err), s.Close())
	}
	return s, nil
}

func (s *Store) connect() error {
	path, err := filepath.Abs(filepath.Join(s.dir, indexName))
	if err != nil {
		return err
	}
	source := url.URL{Scheme: "file", Path: path, RawQuery: "_journal_mode=WAL&_synchronous=FULL&_busy_timeout=5000&_txlock=immediate"}
	if s.db, err = sql.Open("sqlite3", source.String()); err != nil {
		return err
	}
	s.db.SetMaxOpenConns(4)
	var version int
	if err := s.db.QueryRow("PRAGMA user_version").Scan(&version); err != nil {
		return err
	}
	if version > len(migrations) || version < 0 {
		return fmt.Errorf("its format is version %d, and this mpsd knows up to %d: use a newer mpsd", version, len(migrations))
	}
	for ; version < len(migrations) && err == nil; version++ {
		err = s.transact(func(tx *sql.Tx) error {
			_, err := tx.Exec(migrations[version] + fmt.Sprint("PRAGMA user_version = ", version+1))
			return err
		})
	}
	return err
}

func (s *Store) transact(do func(*sql.Tx) error) error {
	tx, err := s.db.Begin()
	if err != nil {
		return err
	}
	if err := do(tx); err != nil {
		_ = tx.Rollback() // SQLite may have done so already
		return err
	}
	return tx.Commit()
}

// Close closes the store. Any Recorder must be closed first.
func (s *Store) Close() (err error) {
	if s.db != nil {
		err = s.db.Close()
	}
	if s.lock != nil {
		err = errors.Join(err, s.lock.Close())
	}
	return err
}

// Path returns where a recording's file is. It never leaves the store's folder.
func (s *Store) Path(file string) string { return filepath.Join(s.dir, filepath.Clean("/"+file)) }
