package wire

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// Socket is a connected Unix stream socket.
type Socket interface {
	io.Reader
	syscall.Conn
}

// Peer is the server's end of a connection. One goroutine may read from it while another sends.
type Peer struct {
	socket Socket
	raw    syscall.RawConn

	incoming [requestSize + MaxResult]byte
	outgoing [ReplySize]byte
	// lent says that the last reply carried a descriptor.
	lent bool
}

// NewPeer does not take over the socket: the caller closes it.
func NewPeer(socket Socket) *Peer {
	raw, _ := socket.SyscallConn() // This fails only for a nil socket.
	return &Peer{socket: socket, raw: raw}
}

// ReadHello reads the client's first message.
func (p *Peer) ReadHello() (Hello, error) { return readHello(p.socket) }

// ReadRequest reads a request, and the result that comes with it. That is valid until the next call.
func (p *Peer) ReadRequest() (r Request, result []byte, err error) {
	header := p.incoming[:requestSize]
	if _, err := io.ReadFull(p.socket, header); err != nil {
		return Request{}, nil, err
	}
	r.Op = Op(binary.LittleEndian.Uint32(header))
	r.Size = binary.LittleEndian.Uint32(header[4:])
	r.Timeout = int64(binary.LittleEndian.Uint64(header[8:]))
	switch {
	case r.Op == Next:
		return r, nil, nil
	case r.Op != Publish && r.Op != PublishAndTrigger:
		return Request{}, nil, fmt.Errorf("there is no request with the number %d", r.Op)
	case r.Size > MaxResult:
		return Request{}, nil, fmt.Errorf("a result of %d bytes is over the limit of %d", r.Size, MaxResult)
	}
	result = p.incoming[requestSize:][:r.Size]
	_, err = io.ReadFull(p.socket, result)
	return r, result, err
}

var errUnread = errors.New("it asked for a picture before it had read the one before")

// Send sends a reply, with a picture's buffer if that is not nil. It fails rather than wait for the client.
//
// A descriptor that waits in a socket keeps its buffer alive, and counts against a limit that all readers share. So at
// most one may wait.
func (p *Peer) Send(reply *Reply, buffer *os.File) error {
	if p.lent && p.unread() {
		return errUnread
	}
	p.lent = buffer != nil
	var rights []byte
	if buffer != nil {
		rights = unix.UnixRights(int(buffer.Fd()))
	}
	return p.send(encode(p.outgoing[:0], reply), rights)
}

// SendLast sends the reply after which the connection is closed, with a cause unless its kind is End.
func (p *Peer) SendLast(kind Kind, cause error) {
	var text string
	if kind != End {
		text = cause.Error()
	}
	message := encode(nil, Reply{Kind: kind, TextSize: uint32(len(text))})
	_ = p.send(append(message, text...), nil) // The client may have gone.
}

func (p *Peer) send(message, rights []byte) (err error) {
	controlErr := p.raw.Control(func(fd uintptr) {
		err = unix.Sendmsg(int(fd), message, rights, nil, unix.MSG_DONTWAIT|unix.MSG_NOSIGNAL)
	})
	return errors.Join(controlErr, err)
}

func (p *Peer) unread() bool {
	var queued int
	_ = p.raw.Control(func(fd uintptr) { // If this fails, so does the sending that follows.
		queued, _ = unix.IoctlGetInt(int(fd), unix.SIOCOUTQ)
	})
	// A message counts as hundreds of bytes. Linux leaves 1 for a moment after the last one has been read.
	return queued >= ReplySize
}

// HangUp wakes a read that is waiting, and gives the client the end of its input.
func (p *Peer) HangUp() {
	_ = p.raw.Control(func(fd uintptr) { _ = unix.Shutdown(int(fd), unix.SHUT_RDWR) }) // It may be closed already.
}

// IsGone reports whether an error only means that the other end has closed the connection.
func IsGone(err error) bool {
	return errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) ||
		errors.Is(err, unix.EPIPE) || errors.Is(err, unix.ECONNRESET)
}
