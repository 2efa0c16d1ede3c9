package ingest

import (
	"io"
	"net"
	"os"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// streamSocket is a TCP connection that can leave Go's own poller, which would wake other threads for each packet.
// Until then it is an ordinary net.Conn, over which TLS can shake hands. Afterwards its Read and Write never block.
type streamSocket struct {
	net.Conn
	// fd is valid once the socket is detached.
	fd       int
	detached bool

	// readsLeft is the number of system calls that Read may still make in this round.
	readsLeft int
	// arrival is when the kernel received the last bytes that were read.
	arrival time.Time

	// These describe a read to recvmsg(2). They are kept here so that it does not allocate.
	header  unix.Msghdr
	vector  unix.Iovec
	control [controlBufferSize]byte
}

// detach takes the connection out of Go's poller.
func (s *streamSocket) detach() error {
	raw, err := s.Conn.(*net.TCPConn).SyscallConn()
	if err != nil {
		return err
	}
	var dupErr error
	if err := raw.Control(func(fd uintptr) { s.fd, dupErr = unix.FcntlInt(fd, unix.F_DUPFD_CLOEXEC, 0) }); err != nil {
		return err
	}
	if dupErr != nil {
		return os.NewSyscallError("fcntl", dupErr)
	}
	s.detached = true
	_ = unix.SetsockoptInt(s.fd, unix.SOL_SOCKET, unix.SO_TIMESTAMPNS, 1) // Without it, bytes arrive as they are read.
	return s.Conn.Close()
}

// beginRound lets Read go to the kernel again.
func (s *streamSocket) beginRound() {
	const maxReads = 32
	s.readsLeft = maxReads
}

// Read returns EAGAIN for the rest of a round once it has emptied the socket, or has read its share. TLS takes that
// error as temporary, and hands out all that it has buffered before it passes the error on.
func (s *streamSocket) Read(p []byte) (int, error) {
	if !s.detached {
		return s.Conn.Read(p)
	}
	if s.readsLeft == 0 {
		return 0, unix.EAGAIN
	}
	s.vector.Base = unsafe.SliceData(p)
	s.vector.SetLen(len(p))
	s.header.Iov = &s.vector
	s.header.SetIovlen(1)
	s.header.Control = &s.control[0]
	s.header.SetControllen(controlBufferSize)
	// The call never blocks, so the Go scheduler need not be told of it.
	count, _, errno := unix.RawSyscall(unix.SYS_RECVMSG, uintptr(s.fd), uintptr(unsafe.Pointer(&s.header)), 0)
	switch {
	case errno != 0:
		return 0, errno
	case count == 0:
		return 0, io.EOF
	case int(count) < len(p):
		s.readsLeft = 0
	default:
		s.readsLeft--
	}
	s.arrival, _ = readControl(s.control[:s.header.Controllen], time.Now())
	return int(count), nil
}

// Write fails if the socket's buffer is full. So little is written that the peer must have stopped reading long ago.
func (s *streamSocket) Write(p []byte) (int, error) {
	if !s.detached {
		return s.Conn.Write(p)
	}
	count, err := unix.SendmsgN(s.fd, p, nil, nil, unix.MSG_NOSIGNAL)
	if err == nil && count < len(p) {
		err = io.ErrShortWrite
	}
	return count, os.NewSyscallError("send", err)
}

func (s *streamSocket) Close() error {
	if !s.detached {
		return s.Conn.Close()
	}
	return unix.Close(s.fd)
}
