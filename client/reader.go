// Package client connects a Go program to a running mpsd. It needs no cgo.
//
//   - A [Reader] gets a stream's newest pictures, in any local program.
//   - A [VisionTask] does the same in a program that mpsd starts and schedules, and publishes results.
//   - A [HardTask] does real-time jobs, and reads those results.
//
// Times of the type [time.Duration] that name an instant are on CLOCK_MONOTONIC, which [Now] reads.
package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"time"

	"example.org/mpsd/internal/wire"
)

// DefaultSocket is where the packaged service listens.
const DefaultSocket = "/run/mpsd/mpsd.sock"

var (
	// ErrNotFound matches the error for a stream that mpsd does not have.
	ErrNotFound = errors.New("no such stream")
	// ErrRefused matches the error for a reader whose memory or CPU time does not fit.
	ErrRefused = errors.New("refused")
)

// Options say how to read a stream. The zero value gets the decoder's own buffers, with no copy.
type Options struct {
	// Socket is the path of mpsd's socket. The default is $MPSD_SOCKET, or else [DefaultSocket].
	Socket string
	// Format is "bgr24", "rgb24", "gray" or "yuv420p". With a size, the default is the last of these.
	Format        string
	Width, Height int
	// Hold is how many of the latest pictures stay valid, from 1 to 16. The default is 1.
	Hold int
}

// Reader reads one stream. It lives through a change of size, a camera's restart and a crash of mpsd's media process.
// It is not safe for concurrent use.
type Reader struct {
	path  string
	hello wire.Hello
	// conn is nil after mpsd has dropped the connection, until the next call of Next.
	conn *conn
	held heldPictures
	// err is returned by every call once the reader has ended.
	err error
}

// Open connects to a stream, and reserves the reader's buffers.
func Open(ctx context.Context, stream string, opt Options) (*Reader, error) {
	view := wire.View{Format: opt.Format, Width: opt.Width, Height: opt.Height, Hold: cmp.Or(opt.Hold, 1)}
	if err := view.Validate(); err != nil {
		return nil, err
	}
	r := &Reader{
		path:  cmp.Or(opt.Socket, os.Getenv("MPSD_SOCKET"), DefaultSocket),
		hello: wire.Hello{Stream: stream, View: view},
	}
	if err := r.connect(ctx); err != nil {
		return nil, err
	}
	if _, _, err := r.conn.receive(ctx); err != nil {
		r.Close()
		return nil, fmt.Errorf("stream %s: %w", stream, err)
	}
	return r, nil
}

func (r *Reader) connect(ctx context.Context) error {
	socket, err := new(net.Dialer).DialContext(ctx, "unix", r.path)
	if err != nil {
		return fmt.Errorf("cannot reach mpsd, which must run with --socket: %w", err)
	}
	r.conn = &conn{socket: socket.(*net.UnixConn)}
	r.conn.ask(r.hello.Encode())
	return nil
}

// Next gives back the oldest picture, and returns the newest that the reader has not seen. It waits for one until ctx
// is done, after which it can be called again. It returns [io.EOF] when the stream or the run has ended.
func (r *Reader) Next(ctx context.Context) (*Picture, error) {
	if r.err != nil {
		return nil, r.err
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	r.held.trim(r.hello.Hold - 1)
	for {
		picture, err := r.step(ctx)
		switch {
		case picture != nil:
			r.held = append(r.held, picture)
			return picture, nil
		case errors.Is(err, errDropped): // The socket outlives a media process, so the next one will answer.
			r.conn.close()
			r.conn = nil
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case errors.Is(err, errEnded):
			r.err = io.EOF
			return nil, r.err
		case err != nil:
			r.err = fmt.Errorf("stream %s: %w", r.hello.Stream, err)
			return nil, r.err
		}
	}
}

// step gets one reply, which need not be a picture.
func (r *Reader) step(ctx context.Context) (*Picture, error) {
	if r.conn == nil {
		if err := r.connect(ctx); err != nil {
			return nil, err
		}
	}
	timeout := time.Duration(wire.Forever)
	if deadline, ok := ctx.Deadline(); ok {
		timeout = max(time.Until(deadline), 0)
	}
	return r.conn.next(ctx, timeout)
}

// Close gives back all pictures, and frees the reader's buffers.
func (r *Reader) Close() {
	r.err = net.ErrClosed
	r.held.trim(0)
	if r.conn != nil {
		r.conn.close()
		r.conn = nil
	}
}
