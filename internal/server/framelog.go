package server

import (
	"io"
	"sync"

	"example.org/mpsd/internal/report"
)

// maxRows is how many rows of the frame log can wait for a slow disk.
const maxRows = 1 << 17

// frameLog stands between the threads that give frames their outcomes and the file, so that they never wait for it.
// One goroutine may flush while any others add.
type frameLog struct {
	file io.Writer
	// writing is the buffer that flush has, while rows fills. The two change places, so that adding allocates nothing.
	writing []report.Frame

	mu   sync.Mutex
	rows []report.Frame
	// lost counts the rows that found no room.
	lost int
}

func (l *frameLog) add(row *report.Frame) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.rows) == maxRows {
		l.lost++
		return
	}
	l.rows = append(l.rows, *row)
}

func (l *frameLog) flush() error {
	l.writing = l.writing[:0]
	l.mu.Lock()
	l.rows, l.writing = l.writing, l.rows
	l.mu.Unlock()
	return report.WriteFrames(l.file, l.writing)
}
