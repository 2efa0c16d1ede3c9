package ingest

import "encoding/binary"

// An MPEG transport stream (TS) is a series of packets of one size, each of which begins with a sync byte.
const (
	tsPacketSize = 188
	tsSyncByte   = 0x47
)

// tsPacket is what is needed from a transport stream packet.
//
//	| sync_byte:8 | transport_error_indicator | payload_unit_start_indicator | transport_priority | PID:13 |
//	| transport_scrambling_control:2 | adaptation_field_control:2 | continuity_counter:4 |
//	| adaptation_field_length:8 | adaptation field ... |  if the high bit of adaptation_field_control is set
//	| payload ... |                                       if its low bit is set
type tsPacket struct {
	transportError bool
	// payloadUnitStart is set if a PES packet or a table begins in this packet.
	payloadUnitStart  bool
	pid               uint16
	continuityCounter int
	// discontinuity is set if the continuity counter may have jumped without a loss.
	discontinuity bool
	// stuffed is set if the payload was too short to fill the packet, as happens at the end of a PES packet.
	stuffed    bool
	hasPayload bool
	payload    []byte
}

// tsCounterMask covers the four bits of a continuity counter.
const tsCounterMask = 0x0f

// parse reads a packet of tsPacketSize bytes, and reports whether it is well formed.
func (p *tsPacket) parse(b []byte) bool {
	const headerSize = 4
	p.transportError = b[1]&0x80 != 0
	p.payloadUnitStart = b[1]&0x40 != 0
	p.pid = readPID(b[1:])
	hasAdaptationField := b[3]&0x20 != 0
	p.hasPayload = b[3]&0x10 != 0
	p.continuityCounter = int(b[3] & tsCounterMask)
	p.payload = b[headerSize:]
	if !hasAdaptationField {
		return true
	}

	adaptationFieldLength := int(b[headerSize])
	rest := b[headerSize+1:]
	if adaptationFieldLength > len(rest) {
		return false
	}
	adaptationField := rest[:adaptationFieldLength]
	p.discontinuity = len(adaptationField) > 0 && adaptationField[0]&0x80 != 0
	p.stuffed = hasStuffing(adaptationField)
	p.payload = rest[adaptationFieldLength:]
	return true
}

// hasStuffing reports whether an adaptation field serves to fill its packet, because it says nothing or is longer than
// its contents.
func hasStuffing(adaptationField []byte) bool {
	const (
		pcrFlag                      = 0x10
		opcrFlag                     = 0x08
		splicingPointFlag            = 0x04
		transportPrivateDataFlag     = 0x02
		adaptationFieldExtensionFlag = 0x01
		clockReferenceSize           = 6
	)
	if len(adaptationField) == 0 || adaptationField[0] == 0 {
		return true
	}
	flags := adaptationField[0]
	if flags&(transportPrivateDataFlag|adaptationFieldExtensionFlag) != 0 {
		return false // These parts vary in size, and are not read.
	}
	used := 1
	if flags&pcrFlag != 0 {
		used += clockReferenceSize
	}
	if flags&opcrFlag != 0 {
		used += clockReferenceSize
	}
	if flags&splicingPointFlag != 0 {
		used++
	}
	return len(adaptationField) > used
}

// pesHeader is what is needed from the header of a packetized elementary stream (PES) packet, which as a rule holds
// one frame.
//
//	| start code:24 | stream_id:8 | PES_packet_length:16 |
//	| flags:8 | PTS_DTS_flags:2 | flags:6 | PES_header_data_length:8 |
//	| prefix:4 | PTS[32..30] | marker | PTS[29..15] | marker | PTS[14..0] | marker |  if there is a PTS
type pesHeader struct {
	// payloadSize is the size of the whole PES packet's payload, or 0 if the header does not give it.
	payloadSize int
	hasPTS      bool
	pts         int64
}

// ptsBits is the width of a PTS, which wraps.
const ptsBits = 33

// parse reads the header at the start of b, and returns what follows it.
func (h *pesHeader) parse(b []byte) (payload []byte, ok bool) {
	const (
		uncountedSize = 6 // PES_packet_length counts the bytes after itself.
		fixedSize     = 9
		ptsSize       = 5
	)
	if len(b) < fixedSize || !hasStartCode(b) {
		return nil, false
	}
	packetLength := int(binary.BigEndian.Uint16(b[4:]))
	ptsFlag := b[7]&0x80 != 0
	headerDataLength := int(b[8])
	headerSize := fixedSize + headerDataLength
	if len(b) < headerSize {
		return nil, false
	}
	h.payloadSize = max(uncountedSize+packetLength-headerSize, 0)
	h.hasPTS = ptsFlag && headerDataLength >= ptsSize
	if h.hasPTS {
		high := int64(b[9]>>1) & 0x07
		middle := int64(binary.BigEndian.Uint16(b[10:]) >> 1)
		low := int64(binary.BigEndian.Uint16(b[12:]) >> 1)
		h.pts = high<<30 | middle<<15 | low
	}
	return b[headerSize:], true
}

// The program association table (PAT) gives the PID of each program map table (PMT), which lists a program's streams.
const (
	patPID     = 0
	patTableID = 0
	pmtTableID = 2
)

// readTableSection returns the ID and the body of the table section that begins in a packet's payload. If the section
// goes on in another packet, the body is cut short.
//
//	| pointer_field:8 | that many bytes of the previous section |
//	| table_id:8 | flags:4 | section_length:12 | IDs and version:40 | body ... | CRC_32 |
func readTableSection(payload []byte) (tableID byte, body []byte, ok bool) {
	const (
		uncountedSize = 3 // The section_length counts the bytes after itself.
		headerSize    = 8
		crcSize       = 4
	)
	if len(payload) == 0 {
		return 0, nil, false
	}
	pointerField := int(payload[0])
	if len(payload) < 1+pointerField+headerSize+crcSize {
		return 0, nil, false
	}
	section := payload[1+pointerField:]
	tableID = section[0]
	sectionLength := readLength12(section[1:])
	bodyEnd := min(uncountedSize+sectionLength-crcSize, len(section))
	return tableID, section[headerSize:max(bodyEnd, headerSize)], true
}

// tsCodecs maps a PMT's stream_type to a codec.
var tsCodecs = map[byte]Codec{
	0x01: MPEG1,
	0x02: MPEG2,
	0x10: MPEG4,
	0x1b: H264,
	0x24: H265,
}

// pmtFixedSize is the size of the fields that begin the body of every PMT.
const pmtFixedSize = 4

// findVideoStream returns the first stream with a supported codec in the body of a PMT, which must have at least
// pmtFixedSize bytes.
//
//	| reserved:3 | PCR_PID:13 | reserved:4 | program_info_length:12 | descriptors ... |
//	| stream_type:8 | reserved:3 | elementary_PID:13 | reserved:4 | ES_info_length:12 | descriptors ... |  repeated
func findVideoStream(pmt []byte) (codec Codec, pid uint16, found bool) {
	const entrySize = 5
	programInfoLength := readLength12(pmt[2:])
	for offset := pmtFixedSize + programInfoLength; offset+entrySize <= len(pmt); {
		streamType := pmt[offset]
		elementaryPID := readPID(pmt[offset+1:])
		esInfoLength := readLength12(pmt[offset+3:])
		if codec, ok := tsCodecs[streamType]; ok {
			return codec, elementaryPID, true
		}
		offset += entrySize + esInfoLength
	}
	return "", 0, false
}

// readPID returns the packet identifier in the low 13 bits of two bytes.
func readPID(b []byte) uint16 {
	return binary.BigEndian.Uint16(b) & 0x1fff
}

// readLength12 returns the length in the low 12 bits of two bytes.
func readLength12(b []byte) int {
	return int(binary.BigEndian.Uint16(b) & 0x0fff)
}
