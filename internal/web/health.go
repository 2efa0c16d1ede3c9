package web

import (
	"io"
	"net/http"
)

// health answers in plain text and not in JSON, because its readers are load balancers and service managers.
func (s *Server) health(w http.ResponseWriter, _ *http.Request) {
	if err := s.Pipeline.Health(); err != nil {
		http.Error(w, err.Error(), http.StatusServiceUnavailable)
		return
	}
	_, _ = io.WriteString(w, "ok\n") // A write fails only if the client has gone.
}
