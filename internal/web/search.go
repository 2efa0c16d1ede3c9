package web

import (
	"context"
	"fmt"
	"net/http"

	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/store"
)

var errNoStore = fmt.Errorf("this node does not record, since it has no --store: %w", store.ErrNotFound)

func (s *Server) searchEvents(w http.ResponseWriter, r *http.Request) error {
	return search(w, r, s.Backend.Events)
}

func (s *Server) searchRecordings(w http.ResponseWriter, r *http.Request) error {
	return search(w, r, s.Backend.Recordings)
}

func (s *Server) searchStatistics(w http.ResponseWriter, r *http.Request) error {
	if s.Store == nil {
		return errNoStore
	}
	return search(w, r, s.Store.Statistics)
}

// finder returns the items that a query selects.
type finder[T any] = func(context.Context, report.Query) ([]T, error)

// search answers with what find returns for the request's query.
func search[T any](w http.ResponseWriter, r *http.Request, find finder[T]) error {
	q, err := readQuery(r)
	if err != nil {
		return err
	}
	found, err := find(r.Context(), q)
	if err != nil {
		return serverError(err)
	}
	if found == nil {
		found = []T{} // A nil slice would be sent as null.
	}
	return replyJSON(w, http.StatusOK, found)
}

func (s *Server) getEventStill(w http.ResponseWriter, r *http.Request) error {
	still, err := s.Backend.EventStill(r.Context(), r.PathValue("id"))
	if err != nil {
		return serverError(err)
	}
	return replyJPEG(w, still)
}
