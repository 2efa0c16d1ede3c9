package ingest

import (
	cryptorand "crypto/rand"
	"math/rand/v2"
	"net/netip"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// reportInterval is the mean time between receiver reports. It is the minimum that RFC 3550 recommends.
	reportInterval = 5 * time.Second
	// firstReportDelay and reportRetryDelay are shorter, so that a new sender gets a report soon.
	firstReportDelay = reportInterval / 4
	reportRetryDelay = reportInterval / 5
)

// An inlet is a socket that brings a session's packets.
type inlet interface {
	descriptor() int
	// read passes what has arrived to a session, and may use the batch for that. It never blocks, and it reads only so
	// much, so that no inlet starves the others. It returns false once nothing more can come.
	read(*batch, *session) (open bool)
}

// feed is what a Poller serves: a session, the inlets that bring its packets, and its timers. While it is in a Poller,
// the Poller's lock guards it and its session.
type feed struct {
	session *session
	// inlets begins with the one that brings the video.
	inlets []inlet
	// throttled is set while the inlets are not polled, because they have exceeded MaxPacketRate.
	throttled bool

	// alarm is called once, at alarmAt, unless that is zero.
	alarm   func()
	alarmAt time.Time

	// sendReport is called at reportAt, unless that is zero. It must not block.
	sendReport func(report []byte, to netip.AddrPort)
	reportAt   time.Time
	// ssrc and cname identify this receiver in its reports.
	ssrc  uint32
	cname string
}

// startReports has the feed send receiver reports from now on.
func (f *feed) startReports(send func(report []byte, to netip.AddrPort)) {
	f.sendReport = send
	f.reportAt = time.Now().Add(firstReportDelay)
	f.ssrc = rand.Uint32()
	f.cname = cryptorand.Text()
}

// read takes the video first, whichever inlet is ready, so that an RTCP BYE does not overtake the last frame.
func (f *feed) read(poller *Poller, readyFD int) {
	for i, in := range f.inlets {
		if i > 0 && in.descriptor() != readyFD {
			continue
		}
		if open := in.read(poller.batch, f.session); !open {
			_ = poller.control(unix.EPOLL_CTL_DEL, in.descriptor(), 0) // This fails only if it has been done before.
		}
	}
	if f.session.rate.exceeded() {
		f.setThrottled(poller, true)
	}
}

// readVideo reads the first inlet alone.
func (f *feed) readVideo(poller *Poller) {
	f.read(poller, f.inlets[0].descriptor())
}

// setThrottled stops or resumes the polling of the inlets. A flood is thus left to the kernel, which drops it cheaply.
func (f *feed) setThrottled(poller *Poller, throttled bool) {
	f.throttled = throttled
	events := uint32(unix.EPOLLIN)
	if throttled {
		events = 0
	}
	for _, in := range f.inlets {
		_ = poller.control(unix.EPOLL_CTL_MOD, in.descriptor(), events) // This fails only for an inlet that has closed.
	}
}

// deadline returns when to call tick, or the zero time.
func (f *feed) deadline() time.Time {
	if f.throttled {
		return f.session.rate.windowEnd
	}
	return earliest(f.session.deadline(), earliest(f.alarmAt, f.reportDue()))
}

// reportDue returns when to send the next receiver report, or the zero time.
func (f *feed) reportDue() time.Time {
	if f.reportAt.IsZero() {
		return time.Time{}
	}
	return earliest(f.reportAt, f.session.keyRequestDue())
}

// tick does all that is due by now.
func (f *feed) tick(poller *Poller, now time.Time) {
	if !isDue(f.deadline(), now) {
		return
	}
	if f.throttled {
		f.session.rate = rateLimiter{}
		f.setThrottled(poller, false)
	}
	f.readVideo(poller) // A packet that a timer is about to give up may be waiting in the socket.
	f.session.tick(now)
	if isDue(f.alarmAt, now) {
		f.alarmAt = time.Time{}
		f.alarm()
	}
	if isDue(f.reportDue(), now) {
		f.report(now)
	}
}

// report sends a receiver report if there is a sender, and sets the time of the next.
func (f *feed) report(now time.Time) {
	report, to := f.session.receiverReport(f.ssrc, f.cname, now)
	if report == nil {
		f.reportAt = now.Add(reportRetryDelay)
		return
	}
	// The interval is random, so that the receivers of a multicast group do not all report at once.
	f.reportAt = now.Add(reportInterval/2 + rand.N(reportInterval))
	f.sendReport(report, to)
}
