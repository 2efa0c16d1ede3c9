package ingest

import (
	"encoding/binary"
	"errors"
	"time"
)

const (
	tsPacketSize = 188
	tsSync       = 0x47

	transportStream Codec = "mpegts" // a wrapping, until its tables name the codec
)

var tsCodecs = map[byte]Codec{0x01: MPEG1, 0x02: MPEG2, 0x10: MPEG4, 0x1b: H264, 0x24: H265}

var errTSNoVideo = errors.New("the transport stream holds no video in " + supportedCodecs)

// tsUnpacker takes the first video stream out of MPEG-TS over RTP (RFC 2250).
// Demuxing libraries hold a frame until the next begins; this one sees its end
// in the PES length or in the stuffing that fills its last packet.
//
//	| 0x47 | error | start | priority | PID:13 | scrambling:2 | A | P | counter:4 |
//	| length:8 | flags:8 | optional fields | stuffing |   if A
//	| payload |                                           if P
type tsUnpacker struct {
	codec   Codec
	video   uint16          // its PID
	tables  map[uint16]bool // the PIDs of program maps
	counter int             // of the last video packet, or -1
	left    int             // bytes to come in this PES packet, or 0 if unknown
	rawPTS  int64
	ticks   int64 // rawPTS, without wraps
}

func (u *tsUnpacker) unpack(f *framer, p []byte, _ bool) (err error) {
	f.stamp.pts = u.pts()
	for ; len(p) > 0 && err == nil; p = p[tsPacketSize:] {
		if len(p) < tsPacketSize || p[0] != tsSync {
			return errMalformed
		}
		err = u.packet(f, p[:tsPacketSize])
	}
	return err
}

func (u *tsUnpacker) pts() time.Duration { return ticksToDuration(u.ticks, videoClockRate) }

func (u *tsUnpacker) packet(f *framer, p []byte) error {
	pid, start := binary.BigEndian.Uint16(p[1:])&0x1fff, p[1]&0x40 != 0
	payload, stuffed, restarted := p[4:], false, false
	if p[3]&0x20 != 0 {
		size := int(payload[0])
		if size >= len(payload) {
			return errMalformed
		}
		stuffed, restarted = hasStuffing(payload[1:1+size]), size > 0 && payload[1]&0x80 != 0
		payload = payload[1+size:]
	}
	switch {
	case p[3]&0x10 == 0 || p[1]&0x80 != 0: // no payload, or a damaged one that the counter will show
	case u.codec != "" && pid == u.video:
		counter, last := int(p[3]&15), u.counter
		u.counter = counter
		if counter == last && !start && !f.skipping {
			return nil // the standard lets a packet be sent twice
		}
		if last >= 0 && counter != (last+1)&15 && !restarted && !f.skipping && (!start || !f.marked && f.picture) {
			f.loseSome()
		}
		return u.videoPayload(f, payload, start, stuffed)
	case start && (pid == 0 || u.tables[pid]):
		return u.readTable(f, payload)
	}
	return nil
}

// hasStuffing reports an adaptation field that is longer than its contents.
func hasStuffing(field []byte) bool {
	if len(field) == 0 || field[0] == 0 {
		return true
	}
	flags := int(field[0])
	return flags&3 == 0 && len(field) > 1+6*(flags>>4&1)+6*(flags>>3&1)+flags>>2&1
}

func (u *tsUnpacker) videoPayload(f *framer, p []byte, start, last bool) error {
	if start {
		if len(p) < 9 || !hasStartCode(p) || len(p) < 9+int(p[8]) {
			return errMalformed
		}
		if p[7]&0x80 != 0 && p[8] >= 5 {
			pts := int64(p[9]>>1&7)<<30 | int64(binary.BigEndian.Uint16(p[10:])>>1)<<15 | int64(binary.BigEndian.Uint16(p[12:])>>1)
			u.ticks, u.rawPTS = u.ticks+(pts-u.rawPTS)<<31>>31, pts
			f.stamp.pts = u.pts()
		}
		u.left = max(int(binary.BigEndian.Uint16(p[4:]))-3-int(p[8]), 0)
		p = p[9+int(p[8]):]
	} else if f.skipping && !f.picture {
		f.continuePicture()
	}
	if u.left > 0 {
		u.left -= len(p)
		last = u.left <= 0
	}
	f.write(p)
	f.partial = !last
	if last {
		f.mark()
	}
	return nil
}

// readTable reads as much of a program association or map as one packet holds.
func (u *tsUnpacker) readTable(f *framer, p []byte) error {
	const association, programMap, header, checksum = 0, 2, 8, 4
	if len(p) == 0 || len(p) < 1+int(p[0])+header+checksum {
		return nil
	}
	p = p[1+int(p[0]):]
	pid := func(b []byte) uint16 { return binary.BigEndian.Uint16(b) & 0x1fff }
	length := func(b []byte) int { return int(binary.BigEndian.Uint16(b) & 0xfff) }
	table, body := p[0], p[header:max(min(3+length(p[1:])-checksum, len(p)), header)]
	if table == association {
		for ; len(body) >= 4; body = body[4:] {
			u.tables[pid(body[2:])] = true
		}
	}
	if table != programMap || len(body) < 4 || u.codec != "" {
		return nil
	}
	for at := 4 + length(body[2:]); at+5 <= len(body); at += 5 + length(body[at+3:]) {
		if codec, ok := tsCodecs[body[at]]; ok {
			u.codec, u.video, u.counter = codec, pid(body[at+1:]), -1
			f.syntax = newSyntax(codec, nil)
			return nil
		}
	}
	return errTSNoVideo
}
