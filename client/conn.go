package client

import (
	"context"
	"errors"
	"io"
	"net"
	"time"

	"golang.org/x/sys/unix"

	"example.org/mpsd/internal/wire"
)

var (
	errDropped = errors.New("mpsd has closed the connection")
	errEnded   = errors.New("the run has ended")
)

// serverError has mpsd's own words, and may match one of the package's errors.
type serverError struct {
	kind wire.Kind
	text string
}

func (e serverError) Error() string { return e.text }

func (e serverError) Is(target error) bool {
	return e.kind == wire.NotFound && target == ErrNotFound || e.kind == wire.Refused && target == ErrRefused
}

// conn is one connection of the picture protocol.
type conn struct {
	socket *net.UnixConn
	// awaiting says that a message has been sent whose reply has not been read.
	awaiting bool
}

// send ignores errors, because the next receive tells more: mpsd says why before it closes a connection.
func (c *conn) send(message []byte) { _, _ = c.socket.Write(message) }

func (c *conn) ask(message []byte) {
	c.send(message)
	c.awaiting = true
}

// next asks for a picture, unless a reply is due already, and reads one reply. It returns nil for any but a picture.
func (c *conn) next(ctx context.Context, timeout time.Duration) (*Picture, error) {
	if !c.awaiting {
		c.ask(wire.Request{Op: wire.Next, Timeout: int64(timeout)}.Encode())
	}
	reply, fd, err := c.receive(ctx)
	if err != nil || reply.Kind != wire.Picture {
		return nil, err
	}
	if fd < 0 {
		return nil, errors.New("a picture came without its buffer: this process may have too many open files")
	}
	defer unix.Close(fd)
	return mapPicture(&reply, fd)
}

// receive reads one reply, and the descriptor that comes with it or -1.
func (c *conn) receive(ctx context.Context) (reply wire.Reply, fd int, err error) {
	var message [wire.ReplySize]byte
	rights := make([]byte, unix.CmsgSpace(4))
	n, rightsSize, err := c.readUntilDone(ctx, message[:], rights)
	if wire.IsGone(err) || err == nil && n < len(message) {
		return reply, -1, errDropped
	}
	if err != nil {
		return reply, -1, err
	}
	c.awaiting = false
	reply = wire.DecodeReply(&message)
	switch {
	case reply.Kind == wire.End:
		return reply, -1, errEnded
	case reply.Kind >= wire.Invalid:
		text, _ := io.ReadAll(io.LimitReader(c.socket, int64(reply.TextSize))) // Part of the text is better than none.
		return reply, -1, serverError{kind: reply.Kind, text: string(text)}
	}
	return reply, descriptorIn(rights[:rightsSize]), nil
}

func (c *conn) readUntilDone(ctx context.Context, message, rights []byte) (n, rightsSize int, err error) {
	interrupted := make(chan struct{})
	stop := context.AfterFunc(ctx, func() {
		_ = c.socket.SetReadDeadline(time.Now()) // This fails only on a closed socket, and so does the read.
		close(interrupted)
	})
	n, rightsSize, _, _, err = c.socket.ReadMsgUnix(message, rights)
	if !stop() {
		<-interrupted
		_ = c.socket.SetReadDeadline(time.Time{})
		if err != nil {
			err = ctx.Err()
		}
	}
	return n, rightsSize, err
}

func descriptorIn(rights []byte) int {
	messages, _ := unix.ParseSocketControlMessage(rights)
	for _, message := range messages {
		if fds, _ := unix.ParseUnixRights(&message); len(fds) > 0 {
			return fds[0]
		}
	}
	return -1
}

func (c *conn) close() { _ = c.socket.Close() }
