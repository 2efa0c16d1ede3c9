package web

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"testing"
)

// pipelineWithHealth is a Pipeline that can only report its health.
type pipelineWithHealth struct {
	Pipeline
	err error
}

func (p pipelineWithHealth) Health() error { return p.err }

func TestHealthzFollowsThePipeline(t *testing.T) {
	tests := []struct {
		name       string
		health     error
		wantStatus int
		wantBody   string
	}{
		{name: "healthy", wantStatus: 200, wantBody: "ok\n"},
		{name: "stalled", health: errors.New("lane 1 has stalled"), wantStatus: 503, wantBody: "lane 1 has stalled\n"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			s := &Server{Options: Options{Pipeline: pipelineWithHealth{err: tt.health}}}
			got := httptest.NewRecorder()
			s.routes().ServeHTTP(got, httptest.NewRequest(http.MethodGet, "/healthz", nil))
			if got.Code != tt.wantStatus || got.Body.String() != tt.wantBody {
				t.Errorf("got %d %q, want %d %q", got.Code, got.Body, tt.wantStatus, tt.wantBody)
			}
			if got, want := got.Header().Get("Content-Type"), "text/plain; charset=utf-8"; got != want {
				t.Errorf("Content-Type is %q, want %q", got, want)
			}
		})
	}
}
