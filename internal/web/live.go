package web

import (
	"bytes"
	"fmt"
	"net/http"
	"slices"
	"time"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/mosaic"
	"example.org/mpsd/internal/registry"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/shm"
)

func (s *Server) status(w http.ResponseWriter, r *http.Request) error {
	intervals, err := intParameter(r, "intervals", 1800, shm.KeptIntervals)
	if err != nil {
		return err
	}
	return reply(w, http.StatusOK, s.Backend.Summary(intervals))
}

func (s *Server) nodes(w http.ResponseWriter, _ *http.Request) error {
	return reply(w, http.StatusOK, s.Backend.Nodes())
}

func (s *Server) timeline(w http.ResponseWriter, r *http.Request) error {
	type slice struct {
		CPU   int     `json:"cpu"`
		Name  string  `json:"name"`
		Hard  bool    `json:"hard"`
		Start float64 `json:"start_ms"`
		End   float64 `json:"end_ms"`
	}
	span, err := intParameter(r, "ms", 250, 5000)
	if err != nil {
		return err
	}
	recent, now := s.Pipeline.RecentSlices(time.Duration(span) * time.Millisecond)
	list := make([]slice, len(recent))
	for i, v := range recent {
		list[i] = slice{v.CPU, v.Name, v.Hard, report.Millis(v.Start), report.Millis(v.End)}
	}
	return reply(w, http.StatusOK, map[string]any{"start_ms": report.Millis(now) - float64(span), "end_ms": report.Millis(now), "slices": list})
}

func (s *Server) mosaic(w http.ResponseWriter, r *http.Request) error {
	screen, err := s.composer.Screen(s.Pipeline.Tiles())
	if err != nil {
		return ourFault(err)
	}
	w.Header().Set("ETag", fmt.Sprintf(`"%x"`, screen.Made.UnixNano()))
	http.ServeContent(w, r, "mosaic.jpg", time.Time{}, bytes.NewReader(screen.JPEG))
	return nil
}

// tiles says what is where in the mosaic.
func (s *Server) tiles(w http.ResponseWriter, _ *http.Request) error {
	list := []map[string]any{}
	for _, t := range s.Pipeline.Tiles() {
		picture, at := t.Latest.Load()
		if picture != nil {
			picture.Release()
		}
		list = append(list, map[string]any{"name": t.Name, "stale": t.Stale(at)})
	}
	return reply(w, http.StatusOK, map[string]any{"columns": mosaic.Columns(len(list)), "tiles": list})
}

func (s *Server) streams(w http.ResponseWriter, r *http.Request) error {
	return reply(w, http.StatusOK, s.Backend.Streams(r.Context()))
}

func (s *Server) replyStream(w http.ResponseWriter, r *http.Request, status int, name string) error {
	all := s.Backend.Streams(r.Context())
	if i := slices.IndexFunc(all, func(st report.Stream) bool { return st.Name == name }); i >= 0 {
		return reply(w, status, all[i])
	}
	return fmt.Errorf("stream %s: %w", name, registry.ErrNotFound)
}

func (s *Server) stream(w http.ResponseWriter, r *http.Request) error {
	return s.replyStream(w, r, http.StatusOK, r.PathValue("name"))
}

func (s *Server) addStream(w http.ResponseWriter, r *http.Request) error {
	var stream config.Stream
	if err := readBody(r, &stream); err != nil {
		return err
	}
	if err := s.Backend.AddStream(r.Context(), stream); err != nil {
		return err
	}
	return s.replyStream(w, r, http.StatusCreated, stream.Name)
}

func (s *Server) removeStream(w http.ResponseWriter, r *http.Request) error {
	return noContent(w, s.Backend.RemoveStream(r.Context(), r.PathValue("name")))
}

func (s *Server) tasks(w http.ResponseWriter, _ *http.Request) error {
	return reply(w, http.StatusOK, s.Pipeline.HardTasks())
}

func (s *Server) addTask(w http.ResponseWriter, r *http.Request) error {
	var task config.Hard
	if err := readBody(r, &task); err != nil {
		return err
	}
	if err := s.Backend.AddTask(task); err != nil {
		return err
	}
	for _, h := range s.Pipeline.HardTasks() {
		if h.Name == task.Name {
			return reply(w, http.StatusCreated, h)
		}
	}
	return fmt.Errorf("hard task %s: %w", task.Name, registry.ErrNotFound)
}

func (s *Server) removeTask(w http.ResponseWriter, r *http.Request) error {
	return noContent(w, s.Backend.RemoveTask(r.PathValue("name")))
}

func noContent(w http.ResponseWriter, err error) error {
	if err == nil {
		w.WriteHeader(http.StatusNoContent)
	}
	return err
}
