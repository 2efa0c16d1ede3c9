package ingest

import (
	"errors"
	"time"
)

// transportStream stands in for the codec of an MPEG transport stream, until the stream's tables name the real one.
const transportStream Codec = "mpegts"

var errTSNoVideo = errors.New("the transport stream holds no video in " + supportedCodecs)

// noCounter is the value of tsDepacketizer.lastCounter before the first video packet.
const noCounter = -1

// tsDepacketizer takes the first video stream out of an MPEG transport stream over RTP (RFC 2250). Demuxing libraries
// hold a frame until the next one begins. This one sees a frame's end in the length of its PES packet, or in the
// stuffing that fills its last TS packet.
type tsDepacketizer struct {
	// pmtPIDs is the set of PIDs that carry program map tables.
	pmtPIDs map[uint16]bool
	// hasVideo is set once one of those tables has given videoPID.
	hasVideo bool
	videoPID uint16

	// lastCounter is the continuity counter of the last video packet, or noCounter.
	lastCounter int
	// pesRemaining counts the bytes still to come in the current PES packet. It is not positive if that is unknown.
	pesRemaining int
	// lastPTS is the last PTS as it was sent, and extendedPTS is the same without wraps.
	lastPTS     int64
	extendedPTS int64
}

func newTSDepacketizer() *tsDepacketizer {
	return &tsDepacketizer{pmtPIDs: map[uint16]bool{}, lastCounter: noCounter}
}

// depacketize ignores the RTP marker and replaces the RTP time, because in this format neither describes frames.
func (d *tsDepacketizer) depacketize(f *framer, payload []byte, _ bool) error {
	f.packet.pts = d.pts()
	for len(payload) > 0 {
		if len(payload) < tsPacketSize || payload[0] != tsSyncByte {
			return errMalformed
		}
		var p tsPacket
		if !p.parse(payload[:tsPacketSize]) {
			return errMalformed
		}
		if err := d.handlePacket(f, &p); err != nil {
			return err
		}
		payload = payload[tsPacketSize:]
	}
	return nil
}

func (d *tsDepacketizer) pts() time.Duration {
	return ticksToDuration(d.extendedPTS, videoClockRate)
}

func (d *tsDepacketizer) handlePacket(f *framer, p *tsPacket) error {
	switch {
	case !p.hasPayload:
		return nil
	case p.transportError:
		return nil // The continuity counter of the next packet will show the gap.
	case d.hasVideo && p.pid == d.videoPID:
		if duplicate := d.checkContinuity(f, p); duplicate {
			return nil
		}
		return d.writeVideo(f, p)
	case p.payloadUnitStart && (p.pid == patPID || d.pmtPIDs[p.pid]):
		return d.readTable(f, p.payload)
	}
	return nil
}

// checkContinuity tells the framer if video packets are missing before p. It reports whether p repeats the previous
// packet, which the standard allows.
func (d *tsDepacketizer) checkContinuity(f *framer, p *tsPacket) (duplicate bool) {
	last := d.lastCounter
	d.lastCounter = p.continuityCounter
	if last == noCounter || f.skipping {
		return false // The framer knows already that data is missing.
	}
	if p.continuityCounter == last && !p.payloadUnitStart {
		return true
	}
	if p.continuityCounter != (last+1)&tsCounterMask && !p.discontinuity {
		f.loseUnknown()
	}
	return false
}

func (d *tsDepacketizer) writeVideo(f *framer, p *tsPacket) error {
	data := p.payload
	if p.payloadUnitStart {
		var header pesHeader
		var ok bool
		if data, ok = header.parse(data); !ok {
			return errMalformed
		}
		d.pesRemaining = header.payloadSize
		if header.hasPTS {
			d.advancePTS(header.pts)
			f.packet.pts = d.pts()
		}
	} else if f.skipping && !f.hasPicture {
		f.continuePicture() // The start of this PES packet was lost.
	}

	endsPES := p.stuffed
	if d.pesRemaining > 0 {
		d.pesRemaining -= len(data)
		endsPES = d.pesRemaining <= 0
	}
	f.write(data)
	f.inUnit = !endsPES
	if endsPES {
		f.mark()
	}
	return nil
}

// advancePTS moves to a new PTS by the shorter way round, which may be backwards.
func (d *tsDepacketizer) advancePTS(pts int64) {
	// Shifting up and down again extends the sign of the 33-bit difference.
	const unusedBits = 64 - ptsBits
	step := ((pts - d.lastPTS) << unusedBits) >> unusedBits
	d.extendedPTS += step
	d.lastPTS = pts
}

// readTable reads as much of a PAT or a PMT as one packet holds.
func (d *tsDepacketizer) readTable(f *framer, payload []byte) error {
	tableID, body, ok := readTableSection(payload)
	if !ok {
		return nil
	}
	switch tableID {
	case patTableID:
		d.readPAT(body)
	case pmtTableID:
		return d.readPMT(f, body)
	}
	return nil
}

// readPAT notes the PID of each program's PMT.
//
//	| program_number:16 | reserved:3 | program_map_PID:13 |  repeated
func (d *tsDepacketizer) readPAT(body []byte) {
	const entrySize = 4
	for ; len(body) >= entrySize; body = body[entrySize:] {
		programMapPID := readPID(body[2:])
		d.pmtPIDs[programMapPID] = true
	}
}

// readPMT chooses the video stream, unless one has been chosen, and gives the framer the syntax of its codec.
func (d *tsDepacketizer) readPMT(f *framer, body []byte) error {
	if d.hasVideo || len(body) < pmtFixedSize {
		return nil
	}
	codec, pid, found := findVideoStream(body)
	if !found {
		return errTSNoVideo
	}
	d.hasVideo = true
	d.videoPID = pid
	f.syntax = newSyntax(codec, nil)
	return nil
}
