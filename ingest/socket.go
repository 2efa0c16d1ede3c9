package ingest

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"strconv"

	"golang.org/x/sys/unix"

	"example.org/mpsd/internal/rt"
)

// SocketBuffer is the receive buffer that each RTP socket asks for, so that a
// key frame sent in one burst fits. Without CAP_NET_ADMIN the kernel grants no
// more than net.core.rmem_max.
const SocketBuffer = 8 << 20

// socket is a non-blocking UDP socket outside Go's own poller, which would wake
// other threads for each packet.
type socket struct {
	fd      int
	dropped uint32 // the kernel's count, when last seen
}

func bindSocket(addr netip.AddrPort, iface string) (*socket, error) {
	family := unix.AF_INET6
	if addr.Addr().Is4() {
		family = unix.AF_INET
	}
	fd, err := unix.Socket(family, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, os.NewSyscallError("socket", err)
	}
	s := &socket{fd: fd}
	tuneSocket(fd)
	if addr.Addr().IsMulticast() {
		err = s.join(addr, iface)
	} else {
		err = os.NewSyscallError("bind", unix.Bind(fd, sockaddr(addr)))
	}
	if err != nil {
		s.close()
		return nil, err
	}
	return s, nil
}

// tuneSocket asks for things that a socket can do without.
func tuneSocket(fd int) {
	rt.GrowSocketBuffer(fd, SocketBuffer)
	_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_TIMESTAMPNS, 1)
	_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RXQ_OVFL, 1)
}

// join binds to the group's own address, so that another group on the same
// port stays out.
func (s *socket) join(group netip.AddrPort, iface string) error {
	if iface == "" {
		iface = group.Addr().Zone()
	}
	index := interfaceIndex(iface)
	if iface != "" && index == 0 {
		return fmt.Errorf("there is no network interface %q", iface)
	}
	if ip := group.Addr(); iface == "" && ip.Is6() && (ip.IsLinkLocalMulticast() || ip.IsInterfaceLocalMulticast()) {
		return errors.New("a link-local group needs an interface: add ?interface=NAME")
	}
	_ = unix.SetsockoptInt(s.fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1) // others may listen to the group too
	if err := unix.Bind(s.fd, sockaddr(netip.AddrPortFrom(group.Addr().WithZone(iface), group.Port()))); err != nil {
		return os.NewSyscallError("bind", err)
	}
	var err error
	if ip := group.Addr(); ip.Is4() {
		err = unix.SetsockoptIPMreqn(s.fd, unix.IPPROTO_IP, unix.IP_ADD_MEMBERSHIP, &unix.IPMreqn{Multiaddr: ip.As4(), Ifindex: int32(index)})
	} else {
		err = unix.SetsockoptIPv6Mreq(s.fd, unix.IPPROTO_IPV6, unix.IPV6_JOIN_GROUP, &unix.IPv6Mreq{Multiaddr: ip.As16(), Interface: uint32(index)})
	}
	if err != nil {
		return fmt.Errorf("join the multicast group: %w: name an interface, or add a route for the group", err)
	}
	return nil
}

func (s *socket) close() {
	if s != nil {
		_ = unix.Close(s.fd) // nothing was written that could be lost
	}
}

func interfaceIndex(name string) int {
	if name == "" {
		return 0
	}
	if iface, err := net.InterfaceByName(name); err == nil {
		return iface.Index
	}
	index, _ := strconv.Atoi(name)
	return index
}

func sockaddr(a netip.AddrPort) unix.Sockaddr {
	if a.Addr().Is4() {
		return &unix.SockaddrInet4{Port: int(a.Port()), Addr: a.Addr().As4()}
	}
	return &unix.SockaddrInet6{Port: int(a.Port()), Addr: a.Addr().As16(), ZoneId: uint32(interfaceIndex(a.Addr().Zone()))}
}
