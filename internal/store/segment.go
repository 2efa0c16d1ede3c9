package store

import (
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sys/unix"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/av"
	"example.org/mpsd/internal/report"
)

// leadRoom is where the first frame of an open group of pictures goes in its
// file, so that the frames shown before it have times too.
const leadRoom = time.Second

// segment is a file that is being written. Its row is in the index before the
// file exists, so that no crash leaves a file that nothing knows of.
type segment struct {
	report.Recording
	synced report.Recording // as much of it as is safely on the disk
	format ingest.Format
	file   *os.File
	muxer  *av.Muxer
	lead   time.Duration
	dirty  bool // since the last sync
}

func (s *Store) createSegment(stream string, f *ingest.Frame, start time.Time) (*segment, error) {
	g := &segment{format: f.Format, Recording: report.Recording{Stream: stream, Start: start, End: start}}
	if f.Open {
		g.lead = leadRoom
	}
	err := s.transact(func(tx *sql.Tx) error {
		err := tx.QueryRow("INSERT INTO segments (stream, codec, width, height, start_us, end_us, file) VALUES (?, ?, ?, ?, ?5, ?5, '') RETURNING id",
			stream, f.Format.Codec, f.Format.Width, f.Format.Height, start.UnixMicro()).Scan(&g.ID)
		if err != nil {
			return err
		}
		// No text of the user's goes into a file's name.
		g.File = fmt.Sprintf("%s-%d.mkv", start.UTC().Format("2006-01-02/150405"), g.ID)
		_, err = tx.Exec("UPDATE segments SET file = ? WHERE id = ?", g.File, g.ID)
		return err
	})
	if err != nil {
		return nil, err
	}
	g.synced = g.Recording
	path := s.Path(g.File)
	if err = os.MkdirAll(filepath.Dir(path), 0o750); err == nil {
		g.file, err = os.OpenFile(path, os.O_CREATE|os.O_WRONLY|os.O_TRUNC, 0o640)
	}
	if err == nil {
		err = errors.Join(syncDir(filepath.Dir(path)), syncDir(s.dir))
	}
	if err == nil {
		g.muxer, err = av.NewMuxer(g.file, g.File, trackOf(stream, f, start))
	}
	if err != nil {
		_ = g.file.Close() // if it is nil, that is harmless
		return nil, errors.Join(err, s.deleteSegment(&g.Recording))
	}
	return g, nil
}

func trackOf(stream string, f *ingest.Frame, start time.Time) av.Track {
	return av.Track{Title: stream, Start: start, Codec: string(f.Format.Codec), Width: f.Format.Width, Height: f.Format.Height, FirstFrame: f.Data}
}

func syncDir(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	defer dir.Close()
	return dir.Sync()
}

// write adds a frame that is shown at the given time. Matroska keeps no
// decoding times.
func (g *segment) write(f *ingest.Frame, at time.Time) error {
	if at.After(g.End) {
		g.End = at
	}
	g.Frames, g.Bytes, g.dirty = g.Frames+1, g.Bytes+int64(len(f.Data)), true
	return g.muxer.Write(f.Data, max(at.Sub(g.Start)+g.lead, 0), 0, isKey(f))
}

// sync returns once all that has been written would survive a power cut.
func (g *segment) sync() error {
	if g.muxer != nil {
		if err := g.muxer.Flush(); err != nil {
			return err
		}
	}
	if info, err := g.file.Stat(); err == nil {
		g.Bytes = info.Size()
	}
	if err := unix.Fdatasync(int(g.file.Fd())); err != nil {
		return os.NewSyscallError("fdatasync", err)
	}
	g.synced = g.Recording
	// Video is seldom read back, and would push all else out of the page cache.
	_ = unix.Fadvise(int(g.file.Fd()), 0, 0, unix.FADV_DONTNEED) // only advice
	return nil
}

// finish completes the file.
func (g *segment) finish() error {
	err := g.muxer.Close()
	g.muxer = nil
	if err == nil {
		err = g.sync()
	}
	return errors.Join(err, g.file.Close())
}

// errStuck marks a file that could not be deleted.
var errStuck = errors.New("a recording cannot be deleted")

// deleteSegment removes the file first: a row without one is harmless.
func (s *Store) deleteSegment(r *report.Recording) error {
	if err := os.Remove(s.Path(r.File)); err != nil && !errors.Is(err, os.ErrNotExist) {
		return fmt.Errorf("%w: %w", errStuck, err)
	}
	_ = unix.Rmdir(filepath.Dir(s.Path(r.File))) // only if that was the day's last
	_, err := s.writer.Exec("DELETE FROM segments WHERE id = ?", r.ID)
	return err
}
