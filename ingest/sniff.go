package ingest

// staticPayloads are the video types that RFC 3551 assigns.
var staticPayloads = map[uint8]Codec{26: JPEG, 32: MPEG2, 33: transportStream}

const firstDynamicPayload = 35

// sniffer recognises a codec from payloads alone. Part of a frame can look like
// anything, so it wants either a structure that chance will not give, or a run
// of packets that are all legal for one codec.
type sniffer struct {
	codec            Codec
	h264Run, h265Run int
}

func (s *sniffer) add(payloadType uint8, p []byte) {
	if s.codec != "" || len(p) < 2 {
		return
	}
	if payloadType < firstDynamicPayload {
		s.codec = staticPayloads[payloadType]
		return
	}
	if hasStartCode(p) {
		for unit := range units(p) {
			if code := unit[0]; code == mpeg4VOP || code == mpeg4Sequence || code == mpeg4GOV || code == mpeg4VisualObject {
				s.codec = MPEG4
				return
			}
			p = unit
			break
		}
	}
	h := headOf(p)
	s.h264Run, s.h265Run = extend(s.h264Run, legalH264(h)), extend(s.h265Run, legalH265(h))
	switch {
	case len(p)%tsPacketSize == 0 && p[0] == tsSync && p[len(p)-tsPacketSize] == tsSync && s.h264Run < 2:
		s.codec = transportStream
	case s.h265Run >= 3 && s.h265Run > s.h264Run, s.h265Run > 0 && h265Type(p[0]) == h265Aggregation && isAggregation(p[2:]):
		s.codec = H265
	case s.h264Run >= 5 && s.h264Run > s.h265Run, p[0]&0x9f == h264STAPA && isAggregation(p[1:]):
		s.codec = H264
	}
}

// guess settles for less proof, when no more packets are coming.
func (s *sniffer) guess(packets int) Codec {
	switch {
	case s.codec != "":
		return s.codec
	case s.h265Run == packets && packets > 1:
		return H265
	case s.h264Run == packets && packets > 1:
		return H264
	}
	return ""
}

func extend(run int, legal bool) int {
	if legal {
		return run + 1
	}
	return 0
}

func isAggregation(p []byte) bool {
	count := 0
	return eachAggregated(p, func([]byte) { count++ }) && count > 1
}

func legalH264(h [3]byte) bool {
	kind, reference := h[0]&0x9f, h[0]&0x60 != 0
	if kind == h264FUA {
		kind = h[1] & 0x3f
	}
	switch kind {
	case h264Slice, h264STAPA:
		return true
	case h264IDR, h264SPS, h264PPS:
		return reference
	case h264SEI, h264Delimiter:
		return !reference
	}
	return false
}

func legalH265(h [3]byte) bool {
	kind := h265Type(h[0])
	if kind == h265Fragment {
		kind = int(h[2] & 0x3f)
	}
	known := kind <= h265RASLR || kind >= h265FirstIRAP && kind <= h265CRA || kind >= h265VPS && kind <= h265SuffixSEI || kind == h265Aggregation
	return known && h[0]&0x80 == 0 && h265InBaseLayer(h) && h[1] != 0
}
