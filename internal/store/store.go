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

// Store is an open database. It is safe for concurrent use.
type Store struct {
	dir     string
	readers *sql.DB

	// Only the one process that records has these. No search can delay a write.
	lock   *os.File
	writer *sql.DB
	strays int // files that were there before the index was
}

// Open opens an existing store to search it. It may be in use, or read-only.
// One of an older format is brought up to date.
func Open(dir string) (*Store, error) {
	if _, err := os.Stat(filepath.Join(dir, indexName)); errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s is not a store: name the folder that was given to \"mpsd run --store\"", dir)
	}
	s := &Store{dir: dir}
	if err := s.connectReaders(); err != nil {
		return nil, s.abandon(err)
	}
	version, err := versionOf(s.readers)
	if err != nil {
		return nil, s.abandon(err)
	}
	if version < len(migrations) {
		_ = s.Close() // it has only read
		return Create(dir)
	}
	return s, nil
}

// Create opens a store to record into, making it if need be.
func Create(dir string) (*Store, error) {
	s := &Store{dir: dir}
	for _, step := range []func() error{s.takeLock, s.dropBallast, s.connectWriter, s.migrate, s.connectReaders} {
		if err := step(); err != nil {
			return nil, s.abandon(err)
		}
	}
	return s, nil
}

func (s *Store) abandon(err error) error {
	return errors.Join(fmt.Errorf("store %s: %w", s.dir, err), s.Close())
}

func (s *Store) takeLock() (err error) {
	if err := os.MkdirAll(s.dir, 0o750); err != nil {
		return err
	}
	if s.lock, err = os.OpenFile(filepath.Join(s.dir, "lock"), os.O_CREATE|os.O_RDWR, 0o640); err != nil {
		return err
	}
	if unix.Flock(int(s.lock.Fd()), unix.LOCK_EX|unix.LOCK_NB) != nil {
		return errors.New("another mpsd is recording into it: give each its own folder")
	}
	return nil
}

func (s *Store) connectWriter() (err error) {
	// It holds cameras' passwords, and SQLite would make it readable by all.
	if index, err := os.OpenFile(filepath.Join(s.dir, indexName), os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o640); err == nil {
		_ = index.Close() // it is empty
		strays, _ := fs.Glob(os.DirFS(s.dir), "????-??-??/*.mkv")
		s.strays = len(strays)
	}
	s.writer, err = s.connect("_journal_mode=WAL&_synchronous=FULL&_txlock=immediate&_stmt_cache_size=16", 1)
	return err
}

func (s *Store) connectReaders() (err error) {
	s.readers, err = s.connect("mode=ro", 3)
	return err
}

func (s *Store) connect(options string, connections int) (*sql.DB, error) {
	path, err := filepath.Abs(filepath.Join(s.dir, indexName))
	if err != nil {
		return nil, err
	}
	source := url.URL{Scheme: "file", Path: path, RawQuery: options + "&_busy_timeout=5000"}
	db, err := sql.Open("sqlite3", source.String())
	if err == nil {
		db.SetMaxOpenConns(connections)
	}
	return db, err
}

func (s *Store) transact(do func(*sql.Tx) error) error {
	tx, err := s.writer.Begin()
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
	if s.readers != nil {
		err = s.readers.Close()
	}
	if s.writer != nil {
		// In WAL mode a reader would have to make the log's files. If this
		// fails, they are still there.
		_, _ = s.writer.Exec("PRAGMA busy_timeout = 0; PRAGMA journal_mode = DELETE")
		err = errors.Join(err, s.writer.Close())
		s.takeBallast()
	}
	if s.lock != nil {
		err = errors.Join(err, s.lock.Close())
	}
	return err
}

// Path returns where a recording's file is. It never leaves the store's folder.
func (s *Store) Path(file string) string { return filepath.Join(s.dir, filepath.Clean("/"+file)) }
