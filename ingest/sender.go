package ingest

import (
	"errors"
	"net/netip"
	"slices"
	"time"
)

// A sender counts as silent after two and a half times its usual gap between packets, within these bounds.
const (
	minSilence = 150 * time.Millisecond
	maxSilence = 5 * time.Second
	// initialUsualGap is assumed of a new sender, which therefore counts as silent after a second.
	initialUsualGap = 400 * time.Millisecond
	// maxUsualGap keeps one long outage from passing for the usual gap.
	maxUsualGap = 2 * time.Second
	// burstGap is the longest gap that is taken to lie within a burst of packets, and is ignored.
	burstGap = time.Millisecond
)

// maxDropout is the first jump in sequence that is not taken for a loss.
const maxDropout = 3000

// sender is one run of one RTP source, with one series of sequence numbers and one time base. Its packets go
// through the reorderer, the depacketizer and the framer, in that order, and come out as frames.
type sender struct {
	session     *session
	ssrc        uint32
	payloadType uint8
	from        netip.AddrPort

	format payloadFormat
	// sniffer goes on watching the payloads.
	sniffer sniffer

	reorderer    reorderer
	depacketizer depacketizer
	framer       *framer
	// isTransportStream is set if the RTP timestamps and markers say nothing about frames.
	isTransportStream bool

	// timestamp is that of the last packet in sequence.
	timestamp uint32
	// elapsedTicks is the distance from the first timestamp to that one, without wraps.
	elapsedTicks int64
	lastHeard    time.Time
	// usualGap is the longest recent silence between packets.
	usualGap time.Duration
	// leaveAt is when the sender ends because of an RTCP BYE that no packet has followed, or the zero time.
	leaveAt      time.Time
	reception    receptionStats
	keyRequester keyRequester
}

// newSender returns a sender whose sequence begins at the packet first, which it does not push.
func newSender(owner *session, first *packet, format payloadFormat) *sender {
	s := &sender{
		session:           owner,
		ssrc:              first.ssrc,
		payloadType:       first.payloadType,
		from:              first.from,
		format:            format,
		depacketizer:      newDepacketizer(format),
		isTransportStream: format.codec == transportStream,
		timestamp:         first.timestamp,
		lastHeard:         first.arrival,
		usualGap:          initialUsualGap,
		reception:         newReceptionStats(first.seq),
		keyRequester:      keyRequester{feedback: format.feedback},
	}
	s.reorderer = reorderer{
		deliver: s.depacketize,
		stats:   owner.stats,
		wait:    owner.opt.Reorder,
		nextSeq: first.seq,
	}
	syntax := owner.syntaxFor(format)
	if format.codec == JPEG {
		syntax = &jpegSizer{syntax: syntax, declared: format.size, notice: owner.noticeOnce}
	}
	s.framer = newFramer(syntax, owner.opt.Buffers, s.emit)
	return s
}

// owns reports whether p continues this run. As in appendix A.1 of RFC 3550, a large jump in sequence may be a restart
// that kept its SSRC.
func (s *sender) owns(p *packet) bool {
	// This limit is far lower, since a new port may be another program on the same host with the same SSRC.
	const maxDropoutOnNewPort = 8
	if p.ssrc != s.ssrc {
		return s.changesOnlySSRC(p)
	}
	if p.from.Addr() != s.from.Addr() {
		return false
	}
	// Another type of video is a change of encoding. Any other type may be repair data in the same sequence.
	if p.payloadType != s.payloadType && s.session.isVideo(p.payloadType) {
		return false
	}
	ahead := seqDistance(s.reorderer.nextSeq, p.seq)
	switch {
	case p.from != s.from:
		return inRange(ahead, 0, maxDropoutOnNewPort)
	case ahead < 0:
		return ahead > -reorderWindow && s.couldBeLate(p)
	}
	return ahead < maxDropout
}

// changesOnlySSRC reports whether a packet with another SSRC is in all else the next of this run. Some cameras and
// relays change their SSRC in the middle of a group of pictures.
func (s *sender) changesOnlySSRC(p *packet) bool {
	if slices.ContainsFunc(s.session.candidates, func(c *candidate) bool { return c.owns(p) }) {
		return false // The packet belongs to a run that began elsewhere, and has reached this number by chance.
	}
	isNext := p.seq == s.reorderer.nextSeq && isNearInTime(s.timestamp, p.timestamp)
	return p.from == s.from && p.payloadType == s.payloadType && isNext
}

// isNearInTime reports whether two RTP timestamps are less than a second apart.
func isNearInTime(a, b uint32) bool {
	step := timestampDistance(a, b)
	return -videoClockRate < step && step < videoClockRate
}

// couldBeLate reports whether the times of a packet that is behind in sequence fit this run, and not a restart.
func (s *sender) couldBeLate(p *packet) bool {
	const maxStep = 5 * videoClockRate
	step := timestampDistance(s.timestamp, p.timestamp)
	return -maxStep < step && step < maxStep && p.arrival.Before(s.silentAt())
}

// silentAt returns when the sender may be replaced, if it is not heard again.
func (s *sender) silentAt() time.Time {
	silence := min(max(s.usualGap*5/2, minSilence), maxSilence)
	return s.lastHeard.Add(silence)
}

// push takes a packet that the sender owns.
func (s *sender) push(p *packet) {
	s.noteArrival(p.arrival)
	s.ssrc = p.ssrc
	s.from = p.from
	s.leaveAt = time.Time{}
	s.session.stats.packets.Add(1)
	s.reception.add(p, s.format.clockRate)
	if p.payloadType != s.payloadType {
		s.session.stats.foreign.Add(1)
		s.reorderer.claim(p.seq)
		return
	}
	s.reorderer.push(p)
}

// survivesMissingFrames reports whether a whole frame can go missing without a wrong picture.
func (s *sender) survivesMissingFrames() bool {
	return s.format.codec == H264 || s.format.codec == H265 || s.format.codec == JPEG
}

// hasChangedCodec takes each packet that the sender owns, and reports whether they have ceased to be in its codec.
func (s *sender) hasChangedCodec(p *packet) bool {
	return p.payloadType == s.payloadType && !s.format.bare && s.sniffer.contradicts(s.format.codec, p.payload)
}

// claimNumbersOf takes packets that came before this sender was chosen. Those of its own source may be repair data.
func (s *sender) claimNumbersOf(packets []packet) {
	for i := range packets {
		if p := &packets[i]; p.ssrc == s.ssrc && p.from == s.from {
			s.reorderer.claim(p.seq)
		}
	}
}

// noteArrival updates lastHeard and usualGap. The usual gap rises at once, and falls by at most a quarter each time.
func (s *sender) noteArrival(arrival time.Time) {
	gap := arrival.Sub(s.lastHeard)
	if gap <= 0 {
		return
	}
	s.lastHeard = arrival
	if gap > burstGap {
		s.usualGap = max(min(gap, maxUsualGap), s.usualGap*3/4)
	}
}

// depacketize takes each packet in sequence from the reorderer, with the number that were lost before it.
func (s *sender) depacketize(p *packet, lost int) {
	sameFrame := int64(p.timestamp) == s.framer.frame.Timestamp
	passed := s.reorderer.passed
	if passed > 0 && (lost > 0 || !s.survivesMissingFrames() || !s.framer.betweenFrames()) {
		lost += passed // The other packets may have taken the place of the stream's own.
	}
	switch {
	case lost > 0 && s.isTransportStream:
		s.framer.loseUnknown()
	case lost > 0:
		s.framer.lose(lost, sameFrame)
	}

	s.elapsedTicks += timestampDistance(s.timestamp, p.timestamp)
	s.timestamp = p.timestamp
	s.framer.packet = packetTimes{
		timestamp: int64(p.timestamp),
		pts:       ticksToDuration(s.elapsedTicks, s.format.clockRate),
		arrival:   p.arrival,
	}
	if len(p.payload) == 0 {
		// The packet is a keep-alive or holds only padding, but it may still carry its frame's marker.
		if p.marker && sameFrame && !s.isTransportStream {
			s.framer.mark()
		}
		return
	}
	if err := s.depacketizer.depacketize(s.framer, p.payload, p.marker); err != nil {
		s.rejectPayload(err)
	}
}

// rejectPayload handles an error from the depacketizer.
func (s *sender) rejectPayload(err error) {
	s.session.stats.malformed.Add(1)
	if !errors.Is(err, errMalformed) {
		s.session.noticeOnce(err)
	}
	// A program that has no video takes nothing away from the frames of another.
	if !errors.Is(err, errTSNoVideo) {
		s.framer.loseUnknown()
	}
}

// emit takes each frame from the framer.
func (s *sender) emit(f Frame) {
	f.SenderTime = s.session.clock.wallTime(s.ssrc, uint32(f.Timestamp), s.format.clockRate)
	s.session.stats.countFrame(&f)
	s.keyRequester.note(&f)
	s.session.sink.Frame(f)
}

// deadline returns when to call tick, or the zero time.
func (s *sender) deadline() time.Time {
	// While packets are missing, the current frame may yet be completed, so the framer's timer must wait.
	if due := s.reorderer.deadline(); !due.IsZero() {
		return due
	}
	return s.framer.deadline()
}

// tick gives up on the packets, and then on the frame, that have been waited for long enough.
func (s *sender) tick(now time.Time) {
	s.reorderer.expire(now)
	if isDue(s.deadline(), now) {
		s.framer.flush()
	}
}

// flush emits all the frames that are waiting. More packets may follow.
func (s *sender) flush() {
	s.reorderer.flush()
	s.framer.flush()
}

// close emits all the frames that are waiting, and releases the sender's memory.
func (s *sender) close() {
	s.reorderer.flush()
	s.framer.close()
}
