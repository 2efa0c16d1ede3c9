// Package web serves the dashboard, the API and the metrics.
package web

import (
	"bytes"
	"context"
	"crypto/tls"
	"embed"
	"fmt"
	"io/fs"
	"log"
	"net"
	"net/http"
	"os"
	"time"

	"golang.org/x/net/netutil"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/mosaic"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/store"
	"example.org/mpsd/internal/trace"
	"example.org/mpsd/memregions"
)

const (
	maxConnections = 256
	maxBodyBytes   = 16 << 10
	writeTimeout   = 30 * time.Second
)

//go:embed static
var static embed.FS

// Backend is what spans the pipeline, the store and the cluster.
type Backend interface {
	Summary(intervals int) *report.Summary
	Nodes() []report.Node
	Streams(context.Context) []report.Stream
	AddStream(context.Context, config.Stream) error
	RemoveStream(ctx context.Context, name string) error
	AddTask(config.Hard) error
	RemoveTask(name string) error
	Recordings(context.Context, report.Query) ([]report.Recording, error)
	Events(context.Context, report.Query) ([]report.Event, error)
	EventStill(ctx context.Context, id string) ([]byte, error)
}

// Pipeline is what only this node's pipeline can show.
type Pipeline interface {
	HardTasks() []report.Hard
	RecentSlices(span time.Duration) (slices []trace.Slice, now time.Duration)
	Tiles() []mosaic.Tile
	// Health returns nil if the pipeline is working, and otherwise an error that says what is wrong.
	Health() error
}

// Options is what a Server serves.
type Options struct {
	Config   *config.Config
	Backend  Backend
	Pipeline Pipeline
	Store    *store.Store // may be nil
	Memory   *memregions.Regions
	Log      func(format string, args ...any)
}

// Server is a web server.
type Server struct {
	Options
	URL string

	listener net.Listener
	http     *http.Server
	done     chan struct{}
	composer mosaic.Composer
	exports  chan struct{} // holds a token for the one that runs
}

// Listen binds the address.
func Listen(opt Options) (*Server, error) {
	c := opt.Config
	address, err := c.HTTPAddress()
	if err != nil {
		return nil, err
	}
	s := &Server{Options: opt, exports: make(chan struct{}, 1)}
	s.http = &http.Server{
		Handler: s.guard(s.routes()), ErrorLog: log.New(panicLog(opt.Log), "", 0), MaxHeaderBytes: 16 << 10,
		ReadHeaderTimeout: 5 * time.Second, ReadTimeout: 10 * time.Second, WriteTimeout: writeTimeout, IdleTimeout: 30 * time.Second,
	}
	scheme := "http"
	if c.HTTPCert != "" {
		certificate, err := tls.LoadX509KeyPair(c.HTTPCert, c.HTTPKey)
		if err != nil {
			return nil, fmt.Errorf("--http-cert: %w", err)
		}
		scheme, s.http.TLSConfig = "https", &tls.Config{Certificates: []tls.Certificate{certificate}}
	}
	listener, err := net.ListenTCP("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("--http: %w: choose another port", err)
	}
	bound := listener.Addr().(*net.TCPAddr)
	s.listener, s.URL = netutil.LimitListener(listener, maxConnections), fmt.Sprintf("%s://%v", scheme, bound)
	if host, err := os.Hostname(); bound.IP.IsUnspecified() && err == nil {
		s.URL = fmt.Sprintf("%s://%s:%d", scheme, host, bound.Port)
	}
	if s.http.TLSConfig != nil {
		s.listener = tls.NewListener(s.listener, s.http.TLSConfig)
	}
	return s, nil
}

// panicLog passes on a handler's panic. The rest of what net/http logs is of
// clients' faults, such as failed handshakes.
type panicLog func(format string, args ...any)

func (l panicLog) Write(message []byte) (int, error) {
	if bytes.HasPrefix(message, []byte("http: panic")) {
		l("%s", bytes.TrimSpace(message))
	}
	return len(message), nil
}

// Start begins to serve.
func (s *Server) Start() {
	s.done = make(chan struct{})
	go func() {
		defer close(s.done)
		_ = s.http.Serve(s.listener) // it ends when it is closed
	}()
}

// Close gives requests a moment to end, and then cuts them off.
func (s *Server) Close() {
	if s.done == nil {
		_ = s.listener.Close()
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	if s.http.Shutdown(ctx) != nil {
		_ = s.http.Close()
	}
	<-s.done
	s.exports <- struct{}{} // waits for one that holds memory
}

// api lists the routes that openapi.json describes.
func (s *Server) api() map[string]handler {
	return map[string]handler{
		"GET /api/v1/status":                s.status,
		"GET /api/v1/nodes":                 s.nodes,
		"GET /api/v1/timeline":              s.timeline,
		"GET /api/v1/mosaic.jpg":            s.mosaic,
		"GET /api/v1/tiles":                 s.tiles,
		"GET /api/v1/streams":               s.streams,
		"POST /api/v1/streams":              s.addStream,
		"GET /api/v1/streams/{name}":        s.stream,
		"DELETE /api/v1/streams/{name}":     s.removeStream,
		"GET /api/v1/tasks":                 s.tasks,
		"POST /api/v1/tasks":                s.addTask,
		"DELETE /api/v1/tasks/{name}":       s.removeTask,
		"GET /api/v1/events":                s.events,
		"GET /api/v1/events/{id}/still.jpg": s.eventStill,
		"GET /api/v1/recordings":            s.recordings,
		"GET /api/v1/recordings/{id}":       s.recordingFile,
		"GET /api/v1/statistics":            s.statistics,
		"GET /api/v1/export.mkv":            s.export,
		"GET /api/v1/still.jpg":             s.still,
	}
}

func (s *Server) routes() http.Handler {
	mux := http.NewServeMux()
	for pattern, h := range s.api() {
		mux.Handle(pattern, h)
	}
	files, _ := fs.Sub(static, "static") // the name is valid
	file := func(name string) http.HandlerFunc {
		return func(w http.ResponseWriter, r *http.Request) { http.ServeFileFS(w, r, files, name) }
	}
	mux.Handle("GET /{$}", file("index.html"))
	mux.Handle("GET /static/", http.FileServerFS(static))
	mux.Handle("GET /api/v1/openapi.json", file("openapi.json"))
	mux.Handle("GET /metrics", s.metrics())
	mux.HandleFunc("GET /healthz", s.health)
	return mux
}
