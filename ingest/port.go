package ingest

import (
	"cmp"
	"context"
	cryptorand "crypto/rand"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"net/url"
	"strconv"
	"time"

	"golang.org/x/sys/unix"
)

const (
	silenceWarning = 3 * time.Second
	reportInterval = 5 * time.Second // RFC 3550's least
)

var errKernelDrops = fmt.Errorf("the kernel dropped packets because the socket's buffer was full: run sysctl -w net.core.rmem_max=%d", SocketBuffer)

// port listens for RTP on one UDP port, and for RTCP on the next.
type port struct {
	opt       Options
	stats     *counters
	desc      *description
	addr      netip.AddrPort
	rtp, rtcp *socket
	session   *session

	silentAt time.Time // when to warn that nothing has come
	reportAt time.Time
	muted    bool // over the packet rate
	ssrc     uint32
	name     string
}

func openRTP(location string, opt Options, stats *counters) (reader, error) {
	u, err := url.Parse(location)
	d := new(description)
	if err == nil {
		d.host = u.Hostname()
		d.port, err = strconv.Atoi(u.Port())
	}
	if err != nil || d.port < 1 || d.port > 65535 {
		return nil, fmt.Errorf("%s: write rtp://HOST:PORT, with a port from 1 to 65535 and an IPv6 host in brackets, with any zone after %%25", Redact(location))
	}
	for key, values := range u.Query() {
		switch key {
		case "sender":
			if opt.Sender, err = netip.ParseAddr(values[0]); err != nil {
				return nil, fmt.Errorf("%s: the sender must be an IP address", Redact(location))
			}
		case "interface":
			opt.Interface = values[0]
		default:
			return nil, fmt.Errorf("%s: unknown option %q: use sender or interface", Redact(location), key)
		}
	}
	return listen(d, false, opt, stats)
}

// listen binds the RTP port. An SDP may give the sender's address, or one from
// another network; with anyHost, one that is not ours means all of ours.
func listen(d *description, anyHost bool, opt Options, stats *counters) (reader, error) {
	udp, err := net.ResolveUDPAddr("udp", net.JoinHostPort(cmp.Or(d.host, "0.0.0.0"), strconv.Itoa(d.port)))
	if err != nil {
		return nil, fmt.Errorf("cannot listen: %w", err)
	}
	p := &port{opt: opt, stats: stats, desc: d, ssrc: rand.Uint32(), name: cryptorand.Text()}
	p.addr = netip.AddrPortFrom(udp.AddrPort().Addr().Unmap(), uint16(d.port))
	p.rtp, err = bindSocket(p.addr, opt.Interface)
	if anyHost && errors.Is(err, unix.EADDRNOTAVAIL) {
		all := netip.IPv6Unspecified()
		if p.addr.Addr().Is4() {
			all = netip.IPv4Unspecified()
		}
		p.addr = netip.AddrPortFrom(all, p.addr.Port())
		p.rtp, err = bindSocket(p.addr, opt.Interface)
	}
	switch {
	case errors.Is(err, unix.EADDRINUSE):
		return nil, fmt.Errorf("UDP port %d is already in use: choose another, or stop the program that \"ss -ulpn sport = %[1]d\" shows", d.port)
	case errors.Is(err, unix.EADDRNOTAVAIL):
		return nil, fmt.Errorf("%v is not an address of this host: give the address to listen on, or 0.0.0.0 for all", p.addr.Addr())
	case err != nil:
		return nil, fmt.Errorf("listen on %v: %w", p.addr, err)
	}
	return p, nil
}

func (p *port) run(ctx context.Context, sink Sink) error {
	// RTCP is bound late and may fail: users also give the next port to another stream.
	if number := cmp.Or(p.desc.rtcpPort, p.desc.port+1); number > 0 && number <= 65535 && number != p.desc.port {
		p.rtcp, _ = bindSocket(netip.AddrPortFrom(p.addr.Addr(), uint16(number)), p.opt.Interface)
	}
	p.session = newSession(p.opt, sink, p.stats, p.desc.payloads)
	p.silentAt, p.reportAt = time.Now().Add(silenceWarning), time.Now().Add(reportInterval/4)

	poller := p.opt.Poller
	if poller == nil {
		var err error
		if poller, err = NewPoller(); err != nil {
			return err
		}
		defer poller.Close()
	}
	defer p.session.end()
	defer poller.remove(p)
	if err := poller.add(p); err != nil {
		return err
	}
	if p.opt.Poller == nil {
		return poller.Run(ctx, nil)
	}
	<-ctx.Done()
	return nil
}

func (p *port) close() {
	p.rtp.close()
	p.rtcp.close()
}

func (p *port) sockets() []*socket {
	if p.rtcp == nil {
		return []*socket{p.rtp}
	}
	return []*socket{p.rtp, p.rtcp}
}

// read takes RTP first even when RTCP is ready, so that a goodbye does not
// overtake the last frame. It is bounded, so that no port starves the others.
func (p *port) read(poller *Poller, fd int) {
	const maxBatches = 64
	for i := 0; i < maxBatches && poller.batch.read(p.rtp, p.session); i++ {
		continue
	}
	if fd != p.rtp.fd {
		poller.batch.read(p.rtcp, p.session)
	}
	if p.session.rate.exceeded() {
		p.mute(poller, true)
	}
}

// mute leaves a flood to the kernel, which drops it cheaply.
func (p *port) mute(poller *Poller, muted bool) {
	p.muted = muted
	events := uint32(unix.EPOLLIN)
	if muted {
		events = 0
	}
	for _, s := range p.sockets() {
		_ = poller.watch(unix.EPOLL_CTL_MOD, s.fd, events) // fails only after remove
	}
}

func (p *port) deadline() time.Time {
	if p.muted {
		return p.session.rate.windowEnd
	}
	return earliest(earliest(p.session.deadline(), p.silentAt), p.reportAt)
}

func (p *port) tick(poller *Poller, now time.Time) {
	if now.Before(p.deadline()) {
		return
	}
	if p.muted {
		p.session.rate = rateLimiter{}
		p.mute(poller, false)
	}
	p.read(poller, p.rtp.fd) // what a timer is about to give up on may be waiting
	p.session.tick(now)
	if !p.silentAt.IsZero() && !now.Before(p.silentAt) {
		p.silentAt = time.Time{}
		p.warnIfSilent()
	}
	if !now.Before(p.reportAt) {
		p.reportAt = now.Add(reportInterval / 5) // a new sender hears from us soon
		if report, to := p.session.receiverReport(p.ssrc, p.name, now); report != nil {
			p.reportAt = now.Add(reportInterval/2 + rand.N(reportInterval))
			if p.addr.Addr().Is6() {
				to = netip.AddrPortFrom(netip.AddrFrom16(to.Addr().As16()), to.Port())
			}
			_ = unix.Sendto(cmp.Or(p.rtcp, p.rtp).fd, report, unix.MSG_DONTWAIT, sockaddr(to)) // a report may be lost anyway
		}
	}
}

func (p *port) warnIfSilent() {
	switch s := p.stats.snapshot(); {
	case s.Packets > 0:
	case s.Foreign+s.Malformed > 0 || len(p.session.candidates) > 0:
		p.session.sink.Notice(fmt.Errorf("packets arrive on %v, but no RTP video from an allowed sender: send %s with -f rtp", p.addr, supportedCodecs))
	default:
		p.session.sink.Notice(fmt.Errorf("no packets have arrived on %v in %v: check the sender's address and port, and any firewall; to try it, run ffmpeg -re -i FILE -an -f rtp rtp://%[1]v", p.addr, silenceWarning))
	}
}
