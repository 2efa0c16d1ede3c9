package web

import (
	"errors"
	"testing"
)

func TestHealthzFollowsThePipeline(t *testing.T) {
	tests := []struct {
		name       string
		health     error
		wantStatus int
		wantLine   string
	}{
		{name: "healthy", wantStatus: 200, wantLine: "ok"},
		{name: "stalled", health: errors.New("lane 1 has stalled"), wantStatus: 503, wantLine: "lane 1 has stalled"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			got := get(serverFor(&fakeNode{err: tt.health}), "/healthz")
			expectExactReply(t, got, tt.wantStatus, tt.wantLine)
			expectHeader(t, got, "Content-Type", "text/plain; charset=utf-8")
		})
	}
}
