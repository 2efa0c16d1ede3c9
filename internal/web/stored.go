package web

import (
	"bytes"
	"errors"
	"fmt"
	"image/jpeg"
	"mime"
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"time"

	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/store"
)

var errNoStore = fmt.Errorf("this node does not record, since it has no --store: %w", store.ErrNothing)

func (s *Server) events(w http.ResponseWriter, r *http.Request) error {
	return search(w, r, s.Backend.Events)
}

func (s *Server) eventStill(w http.ResponseWriter, r *http.Request) error {
	still, err := s.Backend.EventStill(r.Context(), r.PathValue("id"))
	return replyJPEG(w, still, err)
}

func (s *Server) recordings(w http.ResponseWriter, r *http.Request) error {
	return search(w, r, s.Backend.Recordings)
}

func (s *Server) statistics(w http.ResponseWriter, r *http.Request) error {
	if s.Store == nil {
		return errNoStore
	}
	return search(w, r, s.Store.Statistics)
}

func (s *Server) recordingFile(w http.ResponseWriter, r *http.Request) error {
	if s.Store == nil {
		return errNoStore
	}
	id, _ := strconv.ParseInt(r.PathValue("id"), 10, 64) // there is no recording 0
	recording, err := s.Store.Recording(r.Context(), id)
	if err != nil {
		return ourFault(err)
	}
	http.ServeFile(download(w, recording.Stream, recording.Start), r, s.Store.Path(recording.File))
	return nil
}

// patientWriter lets a download last as long as it makes progress.
type patientWriter struct{ http.ResponseWriter }

func (w patientWriter) Write(b []byte) (int, error) {
	_ = http.NewResponseController(w.ResponseWriter).SetWriteDeadline(time.Now().Add(writeTimeout)) // else the first limit stands
	return w.ResponseWriter.Write(b)
}

var unsafeInName = regexp.MustCompile(`[^\pL\pN-]+`)

// download names the video after its stream, in characters that any file system takes.
func download(w http.ResponseWriter, stream string, start time.Time) http.ResponseWriter {
	name := strings.Trim(unsafeInName.ReplaceAllString(stream, "_")+"-"+start.UTC().Format("20060102T150405Z.mkv"), "_-")
	w.Header().Set("Content-Type", "video/x-matroska")
	w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": name}))
	return patientWriter{w}
}

// takeTurn lets one export or still run at a time, since they read and decode
// beside the live streams.
func (s *Server) takeTurn(r *http.Request) (done func(), err error) {
	if s.Store == nil {
		return nil, errNoStore
	}
	select {
	case s.exports <- struct{}{}:
		return func() { <-s.exports }, nil
	case <-r.Context().Done():
	case <-time.After(writeTimeout / 2):
	}
	return nil, statusError{http.StatusServiceUnavailable, errors.New("another export is running: try again")}
}

func (s *Server) export(w http.ResponseWriter, r *http.Request) error {
	q, err := readQuery(r)
	if err != nil {
		return err
	}
	done, err := s.takeTurn(r)
	if err != nil {
		return err
	}
	defer done()
	cut, err := s.Store.Plan(r.Context(), q)
	if err != nil {
		return ourFault(err)
	}
	if _, err := cut.Export(r.Context(), download(w, q.Stream, cut.Start()), "export.mkv"); err != nil {
		panic(http.ErrAbortHandler) // so that the client does not take half for the whole
	}
	return nil
}

func (s *Server) still(w http.ResponseWriter, r *http.Request) error {
	v := r.URL.Query()
	at, err := report.ParseTime(v.Get("at"))
	size, sizeErr := store.ParseSize(v.Get("size"))
	if err = errors.Join(err, sizeErr); err != nil {
		return err
	}
	done, err := s.takeTurn(r)
	if err != nil {
		return err
	}
	defer done()
	picture, err := s.Store.Still(r.Context(), v.Get("stream"), at, size, s.Memory)
	var out bytes.Buffer
	if err == nil {
		err = jpeg.Encode(&out, picture, &jpeg.Options{Quality: 90})
	}
	return replyJPEG(w, out.Bytes(), err)
}
