package web

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strconv"

	"example.org/mpsd/internal/admission"
	"example.org/mpsd/internal/cluster"
	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/registry"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/store"
)

const defaultLimit, maxLimit = 200, 2000

// handler answers with its error, if it has one, as {"error": "..."}.
type handler func(http.ResponseWriter, *http.Request) error

type statusError struct {
	status int
	error
}

func (h handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if err := h(w, r); err != nil {
		_ = reply(w, statusOf(err), map[string]string{"error": err.Error()})
	}
}

var knownErrors = []statusError{
	{http.StatusConflict, registry.ErrExists},
	{http.StatusConflict, cluster.ErrExists},
	{http.StatusConflict, admission.ErrRefused},
	{http.StatusNotFound, registry.ErrNotFound},
	{http.StatusNotFound, store.ErrNothing},
	{http.StatusBadRequest, store.ErrRange},
	{http.StatusForbidden, config.ErrOutside},
	{http.StatusServiceUnavailable, cluster.ErrCutOff},
}

func knownStatus(err error) (status int, ok bool) {
	for _, known := range knownErrors {
		if errors.Is(err, known.error) {
			return known.status, true
		}
	}
	return 0, false
}

// ourFault marks an error as the server's, unless it is of a known kind.
func ourFault(err error) error {
	if _, ok := knownStatus(err); ok {
		return err
	}
	return statusError{http.StatusInternalServerError, err}
}

// statusOf takes an error to be the request's fault unless it is marked otherwise.
func statusOf(err error) int {
	if marked, ok := errors.AsType[statusError](err); ok {
		return marked.status
	}
	if _, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return http.StatusRequestEntityTooLarge
	}
	if status, ok := knownStatus(err); ok {
		return status
	}
	return http.StatusBadRequest
}

// reply returns nil, as a handler does once it has answered.
func reply(w http.ResponseWriter, status int, v any) error {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(v) // the client may have gone
	return nil
}

// replyJPEG answers with a picture, or with the error that came instead.
func replyJPEG(w http.ResponseWriter, jpeg []byte, err error) error {
	if err != nil {
		return ourFault(err)
	}
	w.Header().Set("Content-Type", "image/jpeg")
	_, _ = w.Write(jpeg) // the client may have gone
	return nil
}

func readBody(r *http.Request, v any) error {
	dec := json.NewDecoder(r.Body)
	dec.DisallowUnknownFields()
	err := dec.Decode(v)
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && wrong.Field != "" {
		return fmt.Errorf(`%s cannot be a %s: times and sizes are text with a unit, such as "3ms"; see /api/v1/openapi.json`, wrong.Field, wrong.Value)
	}
	if err != nil {
		return fmt.Errorf("the body is not valid: %w", err)
	}
	return nil
}

func intParameter(r *http.Request, name string, otherwise, most int) (int, error) {
	text := r.URL.Query().Get(name)
	if text == "" {
		return otherwise, nil
	}
	n, err := strconv.Atoi(text)
	if err != nil || n < 1 || n > most {
		return 0, fmt.Errorf("%s is %q, outside the limits of 1 and %d", name, text, most)
	}
	return n, nil
}

func readQuery(r *http.Request) (q report.Query, err error) {
	v := r.URL.Query()
	q.Stream, q.Kind = v.Get("stream"), v.Get("kind")
	if q.Limit, err = intParameter(r, "limit", defaultLimit, maxLimit); err != nil {
		return q, err
	}
	return q, q.Finish(v.Get("from"), v.Get("to"))
}

// search answers a query with what find gives.
func search[T any](w http.ResponseWriter, r *http.Request, find func(context.Context, report.Query) ([]T, error)) error {
	q, err := readQuery(r)
	if err != nil {
		return err
	}
	found, err := find(r.Context(), q)
	if err != nil {
		return ourFault(err)
	}
	return reply(w, http.StatusOK, append([]T{}, found...))
}
