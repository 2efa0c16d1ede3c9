// Package ingest turns RTP, RTSP, packet captures and media files into whole
// coded frames, each described well enough to be scheduled without decoding it.
package ingest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/netip"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"example.org/mpsd/internal/textfile"
)

// Limits on one source, set well above real use.
const (
	MaxPictureSide = 8192     // pixels
	MaxFrameBytes  = 32 << 20 // of one coded frame
	MaxPacketRate  = 200_000  // packets a second
	maxSDPBytes    = 64 << 10
)

// Sink receives what a Source finds. Its methods are never called
// concurrently. Those for a network source should not block.
type Sink interface {
	// Frame delivers the next frame in decoding order. The sink must release it.
	Frame(Frame)
	// Pause says that the stream has ended, for good or for now.
	Pause()
	// Notice reports a problem that the source lives through, with its remedy.
	Notice(error)
}

// Buffers provides the memory that frames are assembled in.
// [example.org/mpsd/memregions.Regions] is one.
type Buffers interface {
	Borrow(size int) ([]byte, error)
	Return([]byte)
}

type heapBuffers struct{}

func (heapBuffers) Borrow(size int) ([]byte, error) { return make([]byte, size), nil }
func (heapBuffers) Return([]byte)                   {}

// Options adjust a source. The zero value suits most.
type Options struct {
	Buffers Buffers // nil: the Go heap
	Poller  *Poller // serves RTP sockets; nil: one for this source alone

	Unpaced bool // read a file or capture as fast as the sink takes it
	Loop    bool // repeat a file or capture

	Sender      netip.Addr    // if valid, accept packets from this address alone
	Interface   string        // on which to join a multicast group
	Transport   string        // of RTSP: "udp", "tcp", or "" to try both in turn
	Fingerprint string        // the SHA-256 of the one certificate to trust for rtsps://, in hexadecimal
	Reorder     time.Duration // how long to wait for a missing packet at first; 0: 50 ms
}

// Source is an open stream.
type Source struct {
	reader reader
	stats  *counters
	closed sync.Once
}

type reader interface {
	run(context.Context, Sink) error
	close()
}

// Open opens rtp://HOST:PORT, an rtsp:// URL, an SDP file, a .pcap or .pcapng
// capture, or a media file. It binds ports and checks files, but waits for no
// sender or server. Its errors never hold a password.
func Open(location string, opt Options) (*Source, error) {
	opt.Buffers = cmp.Or[Buffers](opt.Buffers, heapBuffers{})
	opt.Reorder = cmp.Or(opt.Reorder, defaultReorderWait)
	s := &Source{stats: new(counters)}
	var err error
	scheme, _, isURL := strings.Cut(location, "://")
	switch scheme = strings.ToLower(scheme); {
	case !isURL:
		s.reader, err = openPath(location, opt, s.stats)
	case scheme == "rtp":
		s.reader, err = openRTP(location, opt, s.stats)
	case scheme == "rtsp", scheme == "rtsps":
		s.reader, err = openRTSP(location, opt, s.stats)
	default:
		err = fmt.Errorf("%s: unknown kind of source: use rtp://, rtsp:// or the path of a file", Redact(location))
	}
	if err != nil {
		return nil, err
	}
	return s, nil
}

func openPath(path string, opt Options, stats *counters) (reader, error) {
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("%s: no such file: check the path, or write rtp://HOST:PORT to listen on a port", Redact(path))
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular():
		return nil, fmt.Errorf("%s is not a regular file: name a media file, an SDP or a capture", path)
	case info.Size() == 0:
		return nil, fmt.Errorf("%s is empty: make or copy it again", path)
	}
	switch strings.ToLower(filepath.Ext(path)) {
	case ".sdp":
		return openSDP(path, opt, stats)
	case ".pcap", ".pcapng", ".cap":
		return openCapture(path, opt, stats)
	}
	return openFile(path, opt, stats)
}

// IsLive reports whether a location names a network source, which has no end.
func IsLive(location string) bool {
	return strings.Contains(location, "://") || strings.EqualFold(filepath.Ext(location), ".sdp")
}

// IsShared reports whether several hosts could each receive a location: all but
// unicast RTP, which is sent to one. A file must be at the same path on each.
func IsShared(location string) bool {
	host := ""
	switch u, err := url.Parse(location); {
	case err == nil && u.Scheme == "rtp":
		host = u.Hostname()
	case strings.Contains(location, "://"):
		return strings.HasPrefix(strings.ToLower(location), "rtsp")
	case !IsLive(location):
		return true
	default:
		text, _ := textfile.Read(location, maxSDPBytes) // Open says what is wrong with it
		if d, err := parseSDP(text); err == nil {
			host = d.host
		}
	}
	addr, err := netip.ParseAddr(host)
	return err == nil && addr.IsMulticast()
}

// Run delivers frames until ctx is done or a file ends, and then returns nil.
// A network source outlasts silence, restarts and lost connections. Run may be
// called once.
func (s *Source) Run(ctx context.Context, sink Sink) error { return s.reader.run(ctx, sink) }

// Stats returns the counts so far. It may be called during Run.
func (s *Source) Stats() Stats { return s.stats.snapshot() }

// Close frees the source's ports and files. Run must not be running.
func (s *Source) Close() { s.closed.Do(s.reader.close) }
