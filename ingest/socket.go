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

// SocketBuffer is the receive buffer that each RTP socket asks for, so that a key frame sent in one burst fits. Without
// CAP_NET_ADMIN, the kernel grants no more than net.core.rmem_max.
const SocketBuffer = 8 << 20

// socket is a non-blocking UDP socket. It is kept out of Go's own poller, which would wake other threads for each
// packet.
type socket struct {
	fd     int
	isIPv6 bool
	drops  kernelDrops
}

// bindSocket returns a socket that receives on addr. If that is a multicast group, the socket joins it on the named
// interface, or with no name on one that the kernel chooses.
func bindSocket(addr netip.AddrPort, iface string) (*socket, error) {
	family := unix.AF_INET6
	if addr.Addr().Is4() {
		family = unix.AF_INET
	}
	fd, err := unix.Socket(family, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, os.NewSyscallError("socket", err)
	}
	s := &socket{fd: fd, isIPv6: family == unix.AF_INET6}
	tuneSocket(fd)
	if addr.Addr().IsMulticast() {
		err = s.bindMulticast(addr, iface)
	} else {
		err = s.bind(addr)
	}
	if err != nil {
		s.close()
		return nil, err
	}
	return s, nil
}

// tuneSocket asks for a large buffer, and for the control messages that readControl reads. A socket works without
// them, so errors are ignored.
func tuneSocket(fd int) {
	rt.GrowSocketBuffer(fd, SocketBuffer)
	_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_TIMESTAMPNS, 1)
	_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RXQ_OVFL, 1)
}

func (s *socket) bind(addr netip.AddrPort) error {
	return os.NewSyscallError("bind", unix.Bind(s.fd, sockaddr(addr)))
}

// bindMulticast binds to a group's own address, so that another group on the same port stays out, and joins the group.
func (s *socket) bindMulticast(addr netip.AddrPort, iface string) error {
	group := addr.Addr()
	if iface == "" {
		iface = group.Zone()
	}
	index := interfaceIndex(iface)
	if iface != "" && index == 0 {
		return fmt.Errorf("there is no network interface %q", iface)
	}
	needsInterface := group.Is6() && (group.IsLinkLocalMulticast() || group.IsInterfaceLocalMulticast())
	if iface == "" && needsInterface {
		return errors.New("a link-local group needs an interface: add ?interface=NAME")
	}

	_ = unix.SetsockoptInt(s.fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1) // Others may listen to the group too.
	if err := s.bind(netip.AddrPortFrom(group.WithZone(iface), addr.Port())); err != nil {
		return err
	}
	if err := s.joinGroup(group, index); err != nil {
		return fmt.Errorf("join the multicast group: %w: name an interface, or add a route for the group", err)
	}
	return nil
}

func (s *socket) joinGroup(group netip.Addr, ifaceIndex int) error {
	if group.Is4() {
		request := &unix.IPMreqn{Multiaddr: group.As4(), Ifindex: int32(ifaceIndex)}
		return unix.SetsockoptIPMreqn(s.fd, unix.IPPROTO_IP, unix.IP_ADD_MEMBERSHIP, request)
	}
	request := &unix.IPv6Mreq{Multiaddr: group.As16(), Interface: uint32(ifaceIndex)}
	return unix.SetsockoptIPv6Mreq(s.fd, unix.IPPROTO_IPV6, unix.IPV6_JOIN_GROUP, request)
}

func (s *socket) descriptor() int { return s.fd }

func (s *socket) read(b *batch, to *session) (open bool) {
	const maxBatches = 64
	for range maxBatches {
		if more := b.read(s, to); !more {
			break
		}
	}
	return true
}

// send ignores errors, since the network may lose a datagram anyway.
func (s *socket) send(datagram []byte, to netip.AddrPort) {
	if s.isIPv6 && to.Addr().Is4() {
		// An IPv6 socket reaches an IPv4 host by its mapped address.
		to = netip.AddrPortFrom(netip.AddrFrom16(to.Addr().As16()), to.Port())
	}
	_ = unix.Sendto(s.fd, datagram, unix.MSG_DONTWAIT, sockaddr(to))
}

func (s *socket) close() {
	_ = unix.Close(s.fd) // Nothing was written that could be lost.
}

// interfaceIndex returns the index of a network interface that is given by name or by number, or 0 if there is none.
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

func sockaddr(addr netip.AddrPort) unix.Sockaddr {
	ip := addr.Addr()
	if ip.Is4() {
		return &unix.SockaddrInet4{Port: int(addr.Port()), Addr: ip.As4()}
	}
	return &unix.SockaddrInet6{Port: int(addr.Port()), Addr: ip.As16(), ZoneId: uint32(interfaceIndex(ip.Zone()))}
}
