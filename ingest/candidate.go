package ingest

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"time"
)

// Bounds on what is held for senders that are not, or not yet, the stream's.
const (
	maxCandidates     = 4
	maxCandidateBytes = 4 << 20
	maxUnrecognised   = 256                   // packets
	settleTime        = 20 * time.Millisecond // for the very first packets to come in order
)

// candidate holds a new sender's packets until its codec is known and the
// present sender has gone quiet, so that a restart loses no frame.
type candidate struct {
	packets []packet
	bytes   int
	sniffer sniffer
}

func (c *candidate) first() *packet { return &c.packets[0] }
func (c *candidate) last() *packet  { return &c.packets[len(c.packets)-1] }

// consider holds a packet that the present sender does not own.
func (s *session) consider(p *packet) {
	i := slices.IndexFunc(s.candidates, func(c *candidate) bool {
		return c.first().ssrc == p.ssrc && c.first().from.Addr() == p.from.Addr() && c.first().payloadType == p.payloadType
	})
	if i < 0 {
		if len(s.candidates) == maxCandidates {
			s.dismiss(slices.MinFunc(s.candidates, func(a, b *candidate) int { return a.last().arrival.Compare(b.last().arrival) }))
		}
		i, s.candidates = len(s.candidates), append(s.candidates, new(candidate))
	}
	c := s.candidates[i]
	kept := *p
	kept.payload = bytes.Clone(p.payload)
	c.packets, c.bytes = append(c.packets, kept), c.bytes+len(p.payload)+100
	c.sniffer.add(p.payloadType, p.payload)

	switch known := s.payloadOf(c, false).codec != ""; {
	case !known && len(c.packets) >= maxUnrecognised:
		if s.sender == nil {
			s.noticeOnce(fmt.Errorf("RTP of payload type %d is arriving, but is not %s: send one of those, or give an SDP file", p.payloadType, supportedCodecs))
		}
		s.dismiss(c)
	case c.bytes < maxCandidateBytes:
	case known:
		s.adopt(c, false) // nothing from the present sender in all this
	default:
		s.dismiss(c)
	}
}

// payloadOf prefers what the packets show to what the SDP says.
func (s *session) payloadOf(c *candidate, lastChance bool) payloadFormat {
	declared, found := s.payloads[c.first().payloadType], c.sniffer.codec
	if lastChance && declared.codec == "" {
		found = c.sniffer.guess(len(c.packets))
	}
	if found != "" && found != declared.codec {
		return payloadFormat{codec: found, clockRate: videoClockRate}
	}
	return declared
}

// readyAt is when c may become the stream's sender, and when to guess its codec.
func (s *session) readyAt(c *candidate) time.Time {
	ready := c.first().arrival.Add(settleTime)
	if s.payloadOf(c, false).codec == "" || s.sender != nil && len(c.packets) < 2 {
		ready = c.last().arrival.Add(idleTime)
	}
	if s.sender != nil {
		ready = latest(ready, s.sender.silentAt())
	}
	return ready
}

// promote adopts the first candidate whose time has come.
func (s *session) promote(now time.Time) {
	for _, c := range slices.Clone(s.candidates) {
		if !now.Before(s.readyAt(c)) && s.adopt(c, true) {
			return
		}
	}
}

// adopt makes c the sender, or dismisses it if its codec cannot be told.
func (s *session) adopt(c *candidate, lastChance bool) bool {
	payload := s.payloadOf(c, lastChance)
	// One stray packet, such as a late duplicate, is no restart.
	if payload.codec == "" || s.sender != nil && len(c.packets) < 2 {
		s.dismiss(c)
		return false
	}
	s.candidates = slices.DeleteFunc(s.candidates, func(other *candidate) bool { return other == c })
	s.dismissAll()
	origin := c.first().seq
	first := slices.MinFunc(c.packets[:min(len(c.packets), 64)], func(a, b packet) int {
		return cmp.Compare(int16(a.seq-origin), int16(b.seq-origin))
	})
	if old := s.sender; old != nil && old.ssrc == first.ssrc && old.from == first.from {
		s.stats.lost.Add(max(int64(int16(first.seq-old.order.next)), 0)) // a long outage
	}
	s.endSender()
	s.sender, s.paused = newSender(s, &first, payload), false
	s.takeClock()
	for i := range c.packets {
		s.sender.push(&c.packets[i])
	}
	return true
}

func (s *session) dismiss(c *candidate) {
	s.stats.foreign.Add(int64(len(c.packets)))
	s.candidates = slices.DeleteFunc(s.candidates, func(other *candidate) bool { return other == c })
}

func (s *session) dismissAll() {
	for len(s.candidates) > 0 {
		s.dismiss(s.candidates[0])
	}
}
