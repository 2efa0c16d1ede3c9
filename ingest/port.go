package ingest

import (
	"cmp"
	"context"
	cryptorand "crypto/rand"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// silenceWarningDelay is how long a new port waits for a stream before it tells the user that none has come.
	silenceWarningDelay = 3 * time.Second
	// reportInterval is the mean time between receiver reports. It is the minimum that RFC 3550 recommends.
	reportInterval = 5 * time.Second
	// firstReportDelay and reportRetryDelay are shorter, so that a new sender gets a report soon.
	firstReportDelay = reportInterval / 4
	reportRetryDelay = reportInterval / 5
)

// port is the input that listens for RTP on one UDP port, and for RTCP on another, which as a rule is the next. While
// it is in a Poller, the Poller's lock guards it and its session.
type port struct {
	opt    Options
	stats  *counters
	stream *streamDescription
	// addr is the address that the rtp socket is bound to.
	addr netip.AddrPort
	rtp  *socket
	// rtcp is nil if its port could not be bound.
	rtcp    *socket
	session *session

	// warnAt is when to check that a stream has come. It is zero once that has been done.
	warnAt time.Time
	// reportAt is when to send the next receiver report. It is zero for a bare stream.
	reportAt time.Time
	// throttled is set while the sockets are not polled, because they have exceeded MaxPacketRate.
	throttled bool
	// ssrc and cname identify this receiver in its reports.
	ssrc  uint32
	cname string
}

// newPort takes over an RTP socket that is bound to addr.
func newPort(rtp *socket, addr netip.AddrPort, stream *streamDescription, opt Options, stats *counters) *port {
	return &port{
		opt:    opt,
		stats:  stats,
		stream: stream,
		addr:   addr,
		rtp:    rtp,
		ssrc:   rand.Uint32(),
		cname:  cryptorand.Text(),
	}
}

func (p *port) run(ctx context.Context, sink Sink) error {
	now := time.Now()
	p.warnAt = now.Add(silenceWarningDelay)
	if p.stream.bare {
		p.session = newBareSession(p.opt, sink, p.stats)
	} else {
		p.bindRTCP()
		p.session = newSession(p.opt, sink, p.stats, p.stream.payloadFormats)
		p.reportAt = now.Add(firstReportDelay)
	}

	poller := p.opt.Poller
	ownPoller := poller == nil
	if ownPoller {
		var err error
		if poller, err = NewPoller(); err != nil {
			return err
		}
		defer poller.Close()
	}
	defer p.session.end()
	defer poller.remove(p) // This also undoes an add that failed halfway.
	if err := poller.add(p); err != nil {
		return err
	}
	if ownPoller {
		return poller.Run(ctx, nil)
	}
	<-ctx.Done()
	return nil
}

// bindRTCP binds the RTCP port if it is free. That is left until the source runs, and may fail, because users also give
// the next port to another stream's RTP.
func (p *port) bindRTCP() {
	number := cmp.Or(p.stream.rtcpPort, p.stream.port+1)
	if !isValidPort(number) || number == p.stream.port {
		return
	}
	p.rtcp, _ = bindSocket(netip.AddrPortFrom(p.addr.Addr(), uint16(number)), p.opt.Interface)
}

func (p *port) close() {
	for _, s := range p.sockets() {
		s.close()
	}
}

func (p *port) sockets() []*socket {
	if p.rtcp == nil {
		return []*socket{p.rtp}
	}
	return []*socket{p.rtp, p.rtcp}
}

// read passes the waiting datagrams to the session. It takes RTP first even if readyFD is the RTCP socket, so that a
// BYE does not overtake the last frame. It reads only so much, so that no port starves the others.
func (p *port) read(poller *Poller, readyFD int) {
	const maxBatches = 64
	for range maxBatches {
		if more := poller.batch.read(p.rtp, p.session); !more {
			break
		}
	}
	if readyFD != p.rtp.fd {
		poller.batch.read(p.rtcp, p.session)
	}
	if p.session.rate.exceeded() {
		p.setThrottled(poller, true)
	}
}

// setThrottled stops or resumes the polling of the sockets. A flood is thus left to the kernel, which drops it cheaply.
func (p *port) setThrottled(poller *Poller, throttled bool) {
	p.throttled = throttled
	events := uint32(unix.EPOLLIN)
	if throttled {
		events = 0
	}
	for _, s := range p.sockets() {
		_ = poller.control(unix.EPOLL_CTL_MOD, s.fd, events) // This fails only once the port has been removed.
	}
}

// deadline returns when to call tick.
func (p *port) deadline() time.Time {
	if p.throttled {
		return p.session.rate.windowEnd
	}
	return earliest(p.session.deadline(), earliest(p.warnAt, p.reportAt))
}

// tick does all that is due by now.
func (p *port) tick(poller *Poller, now time.Time) {
	if now.Before(p.deadline()) {
		return
	}
	if p.throttled {
		p.session.rate = rateLimiter{}
		p.setThrottled(poller, false)
	}
	p.read(poller, p.rtp.fd) // A packet that a timer is about to give up may be waiting in the socket.
	p.session.tick(now)
	if isDue(p.warnAt, now) {
		p.warnAt = time.Time{}
		p.warnIfSilent()
	}
	if isDue(p.reportAt, now) {
		p.sendReceiverReport(now)
	}
}

// sendReceiverReport sends a report if there is a sender, and sets the time of the next.
func (p *port) sendReceiverReport(now time.Time) {
	report, to := p.session.receiverReport(p.ssrc, p.cname, now)
	if report == nil {
		p.reportAt = now.Add(reportRetryDelay)
		return
	}
	// The interval is random, so that the receivers of a multicast group do not all report at once.
	p.reportAt = now.Add(reportInterval/2 + rand.N(reportInterval))
	if p.addr.Addr().Is6() {
		// An IPv6 socket reaches an IPv4 sender by its mapped address.
		to = netip.AddrPortFrom(netip.AddrFrom16(to.Addr().As16()), to.Port())
	}
	from := cmp.Or(p.rtcp, p.rtp)
	_ = unix.Sendto(from.fd, report, unix.MSG_DONTWAIT, sockaddr(to)) // The network may lose a report anyway.
}

func (p *port) warnIfSilent() {
	stats := p.stats.snapshot()
	if stats.Packets > 0 {
		return
	}
	somethingCame := stats.Foreign+stats.Malformed > 0 || len(p.session.candidates) > 0
	p.session.sink.Notice(p.explainSilence(somethingCame))
}

// explainSilence says what to try when no video has come.
func (p *port) explainSilence(somethingCame bool) error {
	switch {
	case somethingCame && p.stream.bare:
		return fmt.Errorf("packets arrive on %v, but so far no MPEG-TS, and no key frame of raw H.264 or H.265, "+
			"from an allowed sender: if they are RTP, listen with rtp://", p.addr)
	case somethingCame:
		return fmt.Errorf("packets arrive on %v, but no RTP video from an allowed sender: send %s with -f rtp",
			p.addr, supportedCodecs)
	}
	output := "-f rtp rtp"
	if p.stream.bare {
		output = "-f mpegts udp"
	}
	return fmt.Errorf("no packets have arrived on %v in %v: check the sender's address and port, and any firewall; "+
		"to try it, run ffmpeg -re -i FILE -an %s://%[1]v", p.addr, silenceWarningDelay, output)
}
