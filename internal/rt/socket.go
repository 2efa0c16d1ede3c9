package rt

import (
	"fmt"
	"net"

	"golang.org/x/sys/unix"
)

// SocketBuffer returns how much of a receive buffer of want bytes this process
// is granted.
func SocketBuffer(want int) int {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return 0
	}
	defer unix.Close(fd)
	return GrowSocketBuffer(fd, want)
}

// GrowSocketBuffer asks for a receive buffer, past net.core.rmem_max if this
// process has CAP_NET_ADMIN, and returns what it got.
func GrowSocketBuffer(fd, want int) int {
	if unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, want) != nil {
		_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, want) // The kernel trims this to its limit.
	}
	// Linux doubles the size that it grants, to allow for its own overhead, and reports the doubled size.
	doubled, _ := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF)
	return doubled / 2
}

// PortIsFree reports whether a port of 127.0.0.1 can be bound for both UDP and TCP.
func PortIsFree(port int) bool {
	address := fmt.Sprint("127.0.0.1:", port)
	udp, err := net.ListenPacket("udp", address)
	if err != nil {
		return false
	}
	defer udp.Close()
	tcp, err := net.Listen("tcp", address)
	return err == nil && tcp.Close() == nil
}
