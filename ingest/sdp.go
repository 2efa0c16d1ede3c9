package ingest

import (
	"cmp"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"image"
	"regexp"
	"strconv"
	"strings"

	"github.com/bluenviron/gortsplib/v5/pkg/sdpunmarshaler"
	"github.com/pion/sdp/v3"
)

// streamDescription says where an RTP video stream arrives and, if it comes from an SDP, what the stream holds.
type streamDescription struct {
	// mediaIndex is the stream's position among the m= lines of its SDP.
	mediaIndex int
	host       string
	port       int
	// rtcpPort is 0 if RTCP uses the port after that of RTP.
	rtcpPort int
	// bare is set if the datagrams have no RTP header, and there is no RTCP.
	bare           bool
	payloadFormats map[uint8]payloadFormat
}

// sdpCodecs maps the encoding name of an a=rtpmap line, in upper case, to a codec.
var sdpCodecs = map[string]Codec{
	"H264":    H264,
	"H265":    H265,
	"HEVC":    H265,
	"MP4V-ES": MPEG4,
	"MPV":     MPEG2,
	"JPEG":    JPEG,
	"MP2T":    transportStream,
}

// parseSDP returns the first video stream that can be decoded. If there is none, the error says what is wrong with the
// last one.
func parseSDP(text string) (*streamDescription, error) {
	description, err := sdpunmarshaler.Unmarshal(normalizeSDP(text))
	if err != nil {
		return nil, fmt.Errorf("not a valid SDP: %w", err)
	}
	lastErr := errors.New("the SDP has no m=video line: save what the sender prints, or use ffmpeg's -sdp_file")
	for i, media := range description.MediaDescriptions {
		if media.MediaName.Media != "video" {
			continue
		}
		formats, err := parsePayloadFormats(media)
		if err != nil {
			lastErr = err
			continue
		}
		return &streamDescription{
			mediaIndex:     i,
			host:           connectionHost(description, media),
			port:           media.MediaName.Port.Value,
			rtcpPort:       rtcpPort(media),
			payloadFormats: formats,
		}, nil
	}
	return nil, lastErr
}

// sdpLine matches a connection, media or attribute line, and captures its type and its value.
var sdpLine = regexp.MustCompile(`^([cmaCMA])\s*=\s*(.*)`)

// normalizeSDP keeps only the lines that matter here, and spells them as the parser wants. The others, such as "SDP:"
// or an odd origin, then cannot get in the way.
func normalizeSDP(text string) []byte {
	out := []byte("v=0\n")
	for line := range strings.Lines(text) {
		match := sdpLine.FindStringSubmatch(strings.TrimSpace(line))
		if match == nil || match[2] == "" {
			continue
		}
		lineType := strings.ToLower(match[1])
		words := strings.Fields(match[2])
		for i, word := range words {
			switch {
			case lineType == "m" && i == 0: // This is "video" in "m=video 5004 RTP/AVP 96".
				words[i] = strings.ToLower(word)
			case lineType == "m" && i <= 2, lineType == "c" && i <= 1: // These include "RTP/AVP" and "IN IP4".
				words[i] = strings.ToUpper(word)
			}
		}
		out = fmt.Appendf(out, "%s=%s\n", lineType, strings.Join(words, " "))
	}
	return out
}

// connectionHost returns the address in a stream's own c= line, or else in that of the whole SDP, or else "".
func connectionHost(description *sdp.SessionDescription, media *sdp.MediaDescription) string {
	for _, c := range []*sdp.ConnectionInformation{media.ConnectionInformation, description.ConnectionInformation} {
		if c != nil && c.Address != nil {
			host, _, _ := strings.Cut(c.Address.Address, "/") // A multicast address may be followed by its TTL.
			return host
		}
	}
	return ""
}

// rtcpPort returns the port in a stream's a=rtcp line, or 0.
func rtcpPort(media *sdp.MediaDescription) int {
	firstWord, _, _ := strings.Cut(attribute(media, "rtcp", ""), " ")
	port, _ := strconv.Atoi(firstWord)
	return port
}

// attribute returns the rest of the first line that begins "a=key:prefix", or "".
func attribute(media *sdp.MediaDescription, key, prefix string) string {
	for _, a := range media.Attributes {
		if !strings.EqualFold(strings.TrimSpace(a.Key), key) {
			continue
		}
		if rest, ok := strings.CutPrefix(strings.TrimSpace(a.Value), prefix); ok {
			return strings.TrimSpace(rest)
		}
	}
	return ""
}

// parsePayloadFormats returns those of a stream's payload formats that are supported. If there are none, the error
// says what is wrong with the last one.
func parsePayloadFormats(media *sdp.MediaDescription) (map[uint8]payloadFormat, error) {
	const payloadTypeBits = 7
	formats := map[uint8]payloadFormat{}
	lastErr := errors.New("the SDP's m=video line has no payload type")
	for _, number := range media.MediaName.Formats {
		payloadType, err := strconv.ParseUint(number, 10, payloadTypeBits)
		if err != nil {
			continue
		}
		rtpmap := attribute(media, "rtpmap", number+" ")
		fmtp := attribute(media, "fmtp", number+" ")
		format, err := parsePayloadFormat(uint8(payloadType), rtpmap, fmtp)
		if err != nil {
			lastErr = err
			continue
		}
		format.size = declaredSize(media, number)
		formats[uint8(payloadType)] = format
	}
	if len(formats) == 0 {
		return nil, lastErr
	}
	return formats, nil
}

// sdpSize matches a width and a height, with any of the separators that cameras use.
var sdpSize = regexp.MustCompile(`^(\d+) ?[,x-] ?(\d+)$`)

// declaredSize returns the picture size in an a=x-dimensions line, or in a payload type's a=framesize line. It is zero
// if there is none within MaxPictureSide.
func declaredSize(media *sdp.MediaDescription, payloadType string) image.Point {
	text := cmp.Or(attribute(media, "x-dimensions", ""), attribute(media, "framesize", payloadType+" "))
	match := sdpSize.FindStringSubmatch(text)
	if match == nil {
		return image.Point{}
	}
	width, _ := strconv.Atoi(match[1])
	height, _ := strconv.Atoi(match[2])
	if width > MaxPictureSide || height > MaxPictureSide {
		return image.Point{}
	}
	return image.Pt(width, height)
}

// parsePayloadFormat reads the values of a payload type's a=rtpmap and a=fmtp lines, either of which may be empty. A
// dynamic type with no a=rtpmap gets no codec, so that the codec is recognised from the packets.
func parsePayloadFormat(payloadType uint8, rtpmap, fmtp string) (payloadFormat, error) {
	format := payloadFormat{codec: staticPayloadTypes[payloadType], clockRate: videoClockRate}
	encodingName, clockRate, _ := strings.Cut(rtpmap, "/")
	if encodingName != "" {
		format.codec = sdpCodecs[strings.ToUpper(encodingName)]
		if format.codec == "" {
			return payloadFormat{}, fmt.Errorf("the video is %q, which is not supported: send %s",
				encodingName, supportedCodecs)
		}
	}
	if hertz, err := strconv.ParseInt(clockRate, 10, 32); err == nil && hertz > 0 {
		format.clockRate = hertz
	}
	headers, err := parseFormatParameters(fmtp)
	if err != nil {
		return payloadFormat{}, err
	}
	format.headers = headers
	return format, nil
}

// parseFormatParameters returns the parameter sets in an a=fmtp line, with start codes. It returns an error if the line
// announces interleaved packets.
func parseFormatParameters(fmtp string) (headers []byte, err error) {
	const nonInterleavedMode = 1
	for parameter := range strings.SplitSeq(fmtp, ";") {
		key, value, _ := strings.Cut(parameter, "=")
		key = strings.ToLower(strings.TrimSpace(key))
		value = strings.Trim(value, ` "`)
		switch key {
		case "sprop-parameter-sets", "sprop-vps", "sprop-sps", "sprop-pps":
			headers = appendBase64Units(headers, value)
		case "config": // MPEG-4 gives its headers in hexadecimal, with their start codes.
			config, _ := hex.DecodeString(value)
			headers = append(headers, config...)
		case "packetization-mode":
			if mode, _ := strconv.Atoi(value); mode > nonInterleavedMode {
				return nil, errInterleaved
			}
		case "sprop-max-don-diff": // H.265 is interleaved if its units may be out of decoding order at all.
			if difference, _ := strconv.Atoi(value); difference > 0 {
				return nil, errInterleaved
			}
		}
	}
	return headers, nil
}

// appendBase64Units appends a comma-separated list of NAL units, and gives each a start code unless it has one. It
// skips a unit that does not decode, since the stream may well carry a good one.
func appendBase64Units(headers []byte, list string) []byte {
	for encoded := range strings.SplitSeq(list, ",") {
		unit, err := base64.RawStdEncoding.DecodeString(strings.Trim(encoded, " ="))
		if err != nil {
			continue
		}
		if !hasStartCode(unit) {
			headers = append(headers, startCode...)
		}
		headers = append(headers, unit...)
	}
	return headers
}
