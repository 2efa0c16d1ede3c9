package ingest

import (
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/bluenviron/gortsplib/v5/pkg/sdpunmarshaler"
	"github.com/pion/sdp/v3"

	"example.org/mpsd/internal/textfile"
)

// description is the first video stream of an SDP that can be decoded.
type description struct {
	index    int // among the media
	host     string
	port     int
	rtcpPort int // 0: the next
	payloads map[uint8]payloadFormat
}

var sdpCodecs = map[string]Codec{"H264": H264, "H265": H265, "HEVC": H265, "MP4V-ES": MPEG4, "MPV": MPEG2, "JPEG": JPEG, "MP2T": transportStream}

func openSDP(path string, opt Options, stats *counters) (reader, error) {
	text, err := textfile.Read(path, maxSDPBytes)
	if err != nil {
		return nil, err
	}
	d, err := parseSDP(text)
	if err == nil && d.port == 0 {
		err = errors.New("its video has port 0, as an RTSP server gives it: use the rtsp:// URL instead")
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return listen(d, true, opt, stats)
}

var sdpLine = regexp.MustCompile(`^([cmaCMA])\s*=\s*(.*)`)

// tidySDP keeps the lines that matter here, and spells them as the parser wants.
// The others, such as "SDP:" or an odd origin, then cannot get in the way.
func tidySDP(text string) []byte {
	out := []byte("v=0\n")
	for line := range strings.Lines(text) {
		m := sdpLine.FindStringSubmatch(strings.TrimSpace(line))
		if m == nil || m[2] == "" {
			continue
		}
		key, words := strings.ToLower(m[1]), strings.Fields(m[2])
		for i := range min(len(words), 3) {
			switch {
			case key == "m" && i == 0:
				words[i] = strings.ToLower(words[i])
			case key != "a" && (key == "m" || i < 2):
				words[i] = strings.ToUpper(words[i])
			}
		}
		out = fmt.Appendf(out, "%s=%s\n", key, strings.Join(words, " "))
	}
	return out
}

func parseSDP(text string) (*description, error) {
	session, err := sdpunmarshaler.Unmarshal(tidySDP(text))
	if err != nil {
		return nil, fmt.Errorf("not a valid SDP: %w", err)
	}
	refusal := errors.New("the SDP has no m=video line: save what the sender prints, or use ffmpeg's -sdp_file")
	for i, media := range session.MediaDescriptions {
		if media.MediaName.Media != "video" {
			continue
		}
		d := &description{index: i, port: media.MediaName.Port.Value}
		if d.payloads, refusal = parsePayloads(media); refusal != nil {
			continue
		}
		for _, c := range []*sdp.ConnectionInformation{session.ConnectionInformation, media.ConnectionInformation} {
			if c != nil && c.Address != nil {
				d.host, _, _ = strings.Cut(c.Address.Address, "/")
			}
		}
		port, _, _ := strings.Cut(attribute(media, "rtcp", ""), " ")
		d.rtcpPort, _ = strconv.Atoi(port)
		return d, nil
	}
	return nil, refusal
}

// attribute returns the value of "a=key:prefix value".
func attribute(media *sdp.MediaDescription, key, prefix string) string {
	for _, a := range media.Attributes {
		if value, ok := strings.CutPrefix(strings.TrimSpace(a.Value), prefix); ok && strings.EqualFold(strings.TrimSpace(a.Key), key) {
			return strings.TrimSpace(value)
		}
	}
	return ""
}

func parsePayloads(media *sdp.MediaDescription) (map[uint8]payloadFormat, error) {
	payloads := map[uint8]payloadFormat{}
	refusal := errors.New("the SDP's m=video line has no payload type")
	for _, number := range media.MediaName.Formats {
		payloadType, err := strconv.ParseUint(number, 10, 7)
		if err != nil {
			continue
		}
		name, rate, _ := strings.Cut(attribute(media, "rtpmap", number+" "), "/")
		p := payloadFormat{codec: sdpCodecs[strings.ToUpper(name)], clockRate: videoClockRate}
		if name == "" {
			p.codec = staticPayloadTypes[uint8(payloadType)] // or else it is recognised from its packets
		} else if p.codec == "" {
			refusal = fmt.Errorf("the video is %q, which is not supported: send %s", name, supportedCodecs)
			continue
		}
		if hertz, err := strconv.ParseInt(rate, 10, 32); err == nil && hertz > 0 {
			p.clockRate = hertz
		}
		if p.headers, err = parseParameters(attribute(media, "fmtp", number+" ")); err != nil {
			refusal = err
			continue
		}
		payloads[uint8(payloadType)] = p
	}
	if len(payloads) == 0 {
		return nil, refusal
	}
	return payloads, nil
}

// parseParameters returns the parameter sets of an fmtp line. One that does not
// decode is skipped: the stream may well carry a good one.
func parseParameters(fmtp string) (headers []byte, err error) {
	for parameter := range strings.SplitSeq(fmtp, ";") {
		key, value, _ := strings.Cut(parameter, "=")
		switch key, value = strings.ToLower(strings.TrimSpace(key)), strings.Trim(value, ` "`); key {
		case "sprop-parameter-sets", "sprop-vps", "sprop-sps", "sprop-pps":
			for text := range strings.SplitSeq(value, ",") {
				set, err := base64.RawStdEncoding.DecodeString(strings.Trim(text, " ="))
				if err == nil && !hasStartCode(set) {
					headers = append(headers, startCode...)
				}
				if err == nil {
					headers = append(headers, set...)
				}
			}
		case "config":
			config, _ := hex.DecodeString(value)
			headers = append(headers, config...)
		case "packetization-mode", "sprop-max-don-diff":
			if n, _ := strconv.Atoi(value); n > 1 || n > 0 && key == "sprop-max-don-diff" {
				return nil, errInterleaved
			}
		}
	}
	return headers, nil
}
