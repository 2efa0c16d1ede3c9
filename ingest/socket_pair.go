package ingest

import (
	"errors"
	"net/netip"
	"os"

	"github.com/pion/rtcp"
	"golang.org/x/sys/unix"

	"example.org/mpsd/internal/rtsp"
)

// socketPair holds the UDP sockets of one RTSP track.
type socketPair struct {
	rtp, rtcp *socket
}

// bindUnicastPair binds a free even port and the next, in the address family of a server. It returns the even one.
func bindUnicastPair(server netip.Addr) (pair *socketPair, port int, err error) {
	const attempts = 32
	for range attempts {
		var free uint16
		if free, err = findFreePort(server); err != nil {
			break
		}
		even := free &^ 1
		local := withUnspecifiedHost(netip.AddrPortFrom(server, even))
		if pair, err = bindPair(local.Addr(), rtsp.Pair{RTP: even, RTCP: even + 1}, ""); err == nil {
			return pair, int(even), nil
		}
	}
	return nil, 0, err
}

// findFreePort has the kernel choose a UDP port, in the address family of a server.
func findFreePort(server netip.Addr) (uint16, error) {
	probe, err := bindSocket(withUnspecifiedHost(netip.AddrPortFrom(server, 0)), "")
	if err != nil {
		return 0, err
	}
	defer probe.close()
	local, err := unix.Getsockname(probe.fd)
	if err != nil {
		return 0, os.NewSyscallError("getsockname", err)
	}
	if inet4, is4 := local.(*unix.SockaddrInet4); is4 {
		return uint16(inet4.Port), nil
	}
	return uint16(local.(*unix.SockaddrInet6).Port), nil
}

// joinGroup listens to the multicast group that a reply to SETUP names, or else to that of the SDP.
func joinGroup(transport rtsp.Transport, stream *streamDescription, iface string) (*socketPair, error) {
	group := transport.Group
	if !group.IsValid() {
		group, _ = netip.ParseAddr(stream.host)
	}
	ports := transport.GroupPorts
	if ports.RTP == 0 && isValidPort(stream.port+1) {
		ports = rtsp.Pair{RTP: uint16(stream.port), RTCP: uint16(stream.port + 1)}
	}
	if !group.IsMulticast() || ports.RTP == 0 {
		return nil, errors.New("the server offers multicast, but names no group and port")
	}
	return bindPair(group, ports, iface)
}

func bindPair(host netip.Addr, ports rtsp.Pair, iface string) (*socketPair, error) {
	rtp, err := bindSocket(netip.AddrPortFrom(host, ports.RTP), iface)
	if err != nil {
		return nil, err
	}
	rtcp, err := bindSocket(netip.AddrPortFrom(host, ports.RTCP), iface)
	if err != nil {
		rtp.close()
		return nil, err
	}
	return &socketPair{rtp: rtp, rtcp: rtcp}, nil
}

// openFirewall sends an empty packet to each of a server's ports, so that a firewall or NAT lets the answers in.
func (p *socketPair) openFirewall(server netip.Addr, ports rtsp.Pair) {
	if ports.RTP == 0 {
		return
	}
	emptyRTP := [rtpFixedHeaderSize]byte{rtpVersion << 6}
	emptyReport, _ := new(rtcp.ReceiverReport).Marshal() // Nothing in it can be out of range.
	p.rtp.send(emptyRTP[:], netip.AddrPortFrom(server, ports.RTP))
	p.rtcp.send(emptyReport, netip.AddrPortFrom(server, ports.RTCP))
}

// close does nothing for a nil pair.
func (p *socketPair) close() {
	if p != nil {
		p.rtp.close()
		p.rtcp.close()
	}
}
