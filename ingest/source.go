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

// These limits apply to each source, and are well above real use.
const (
	// MaxPictureSide is the greatest width or height of a picture, in pixels.
	MaxPictureSide = 8192
	// MaxFrameBytes is the greatest size of a coded frame.
	MaxFrameBytes = 32 << 20
	// MaxPacketRate is the greatest number of packets in a second.
	MaxPacketRate = 200_000

	maxSDPBytes = 64 << 10
)

// Sink receives what a Source finds. Its methods are never called concurrently. For a network source, they should not
// block.
type Sink interface {
	// Frame delivers the next frame in decoding order. The sink must release it.
	Frame(Frame)
	// Pause says that the stream has ended, for good or for now.
	Pause()
	// Notice reports a problem that does not stop the source, with its remedy.
	Notice(error)
}

// Buffers provides the memory in which frames are assembled. [example.org/mpsd/memregions.Regions] implements it.
type Buffers interface {
	// Borrow returns a buffer of at least size bytes, or an error if there is no room.
	Borrow(size int) ([]byte, error)
	// Return takes back a buffer from Borrow, which has the same capacity but may have any length.
	Return([]byte)
}

// heapBuffers takes buffers from the Go heap, and leaves them to the garbage collector.
type heapBuffers struct{}

func (heapBuffers) Borrow(size int) ([]byte, error) { return make([]byte, size), nil }
func (heapBuffers) Return([]byte)                   {}

// Options adjust a source. The zero value suits most.
type Options struct {
	// Buffers provides the memory for frames. If it is nil, they are on the Go heap.
	Buffers Buffers
	// Poller serves the sockets of an RTP, UDP or RTSP source. If it is nil, the source runs one of its own.
	Poller *Poller

	// Unpaced reads a file or a capture as fast as the sink takes it, and not in real time.
	Unpaced bool
	// Loop repeats a file or a capture.
	Loop bool

	// Sender, if it is valid, is the only address from which packets are accepted.
	Sender netip.Addr
	// Interface names the network interface on which to join a multicast group.
	Interface string
	// Transport is how RTSP carries its packets: "udp", "tcp", "multicast", or "" to try each in turn.
	Transport string
	// Fingerprint is the SHA-256, in hexadecimal, of the one certificate to trust for rtsps:// or https://.
	Fingerprint string
	// Reorder is how long to wait for a missing packet at first. If it is 0, the wait starts at 50 ms.
	Reorder time.Duration
}

// Source is an open stream.
type Source struct {
	input     input
	stats     *counters
	closeOnce sync.Once
}

// An input is one kind of Source: a UDP port, a connection to a camera, a capture or a media file. Its methods have the
// contracts of Source.Run and Source.Close.
type input interface {
	run(context.Context, Sink) error
	close()
}

// Open opens rtp://HOST:PORT, udp://HOST:PORT, an rtsp://, srt:// or http:// URL, an SDP file, a .pcap or .pcapng
// capture, or a media file. It binds ports and checks files, but waits for no sender or server. Its errors never hold a
// password.
func Open(location string, opt Options) (*Source, error) {
	if opt.Buffers == nil {
		opt.Buffers = heapBuffers{}
	}
	opt.Reorder = cmp.Or(opt.Reorder, defaultReorderWait)
	stats := new(counters)
	in, err := openInput(location, opt, stats)
	if err != nil {
		return nil, err
	}
	return &Source{input: in, stats: stats}, nil
}

func openInput(location string, opt Options, stats *counters) (input, error) {
	scheme, _, isURL := strings.Cut(location, "://")
	if !isURL {
		return openPath(location, opt, stats)
	}
	switch scheme = strings.ToLower(scheme); scheme {
	case "rtp", "udp":
		return openPort(scheme, location, opt, stats)
	case "rtsp", "rtsps":
		return openRTSP(location, opt, stats)
	case "srt":
		return openSRT(location, opt, stats)
	case "http", "https":
		return openHTTP(location, opt, stats)
	}
	return nil, fmt.Errorf("%s: unknown kind of source: use rtp://, udp://, rtsp://, srt://, http:// or a file's path",
		Redact(location))
}

func openPath(path string, opt Options, stats *counters) (input, error) {
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		// The path may be a mistyped URL, with a password in it.
		return nil, fmt.Errorf("%s: no such file: check the path, or write rtp://HOST:PORT to listen on a port",
			Redact(path))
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
	return openMediaFile(path, opt, stats)
}

// Run delivers frames until ctx is done or a file ends, and then returns nil. A network source outlasts silence,
// restarts and lost connections. Run may be called only once.
func (s *Source) Run(ctx context.Context, sink Sink) error {
	return s.input.run(ctx, sink)
}

// Stats returns the counts so far. It may be called during Run.
func (s *Source) Stats() Stats {
	return s.stats.snapshot()
}

// Close frees the source's ports and files. It must not be called during Run.
func (s *Source) Close() {
	s.closeOnce.Do(s.input.close)
}

// IsLive reports whether a location names a network source, which has no end.
func IsLive(location string) bool {
	return strings.Contains(location, "://") || strings.EqualFold(filepath.Ext(location), ".sdp")
}

// IsShared reports whether several hosts could each receive a location. That is so for all but a port that is sent to
// by unicast, and so on one host. A file must be at the same path on each.
func IsShared(location string) bool {
	if scheme, _, isURL := strings.Cut(location, "://"); isURL {
		return isSharedURL(strings.ToLower(scheme), location)
	}
	if !IsLive(location) {
		return true
	}
	text, _ := textfile.Read(location, maxSDPBytes) // It is left to Open to say what is wrong with the file.
	stream, err := parseSDP(text)
	return err == nil && isMulticast(stream.host)
}

func isSharedURL(scheme, location string) bool {
	switch scheme {
	case "rtp", "udp":
		u, err := url.Parse(location)
		return err == nil && isMulticast(u.Hostname())
	case "srt":
		u, err := parseSRTURL(location)
		return err == nil && !u.listens
	case "rtsp", "rtsps", "http", "https":
		return true
	}
	return false
}

func isMulticast(host string) bool {
	addr, err := netip.ParseAddr(host)
	return err == nil && addr.IsMulticast()
}
