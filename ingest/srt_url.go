package ingest

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"time"

	srt "github.com/datarhei/gosrt"
)

const maxSRTLatency = 10 * time.Second

// srtURL is what an srt:// URL says.
type srtURL struct {
	host    string
	port    int
	listens bool
	// sender is valid if the URL names the only host that may call.
	sender netip.Addr
	config srt.Config
}

// parseSRTURL reads a URL with the options that ffmpeg also has. Its errors do not quote the URL.
func parseSRTURL(location string) (*srtURL, error) {
	// The query is taken apart here, because people do not escape the "#" of a stream ID or the "+" of a passphrase.
	address, query, _ := strings.Cut(location, "?")
	parsed, port, ok := parsePortURL(address)
	if !ok || parsed.User != nil {
		return nil, errors.New("write srt://HOST:PORT, and any options as ?mode=listener&passphrase=SECRET")
	}
	u := &srtURL{host: parsed.Hostname(), port: port, config: srt.DefaultConfig()}
	u.listens = u.host == "" || net.ParseIP(u.host).IsUnspecified()
	for option := range strings.FieldsFuncSeq(query, func(r rune) bool { return r == '&' }) {
		name, value, _ := strings.Cut(option, "=")
		if err := u.set(name, unescape(value)); err != nil {
			return nil, err
		}
	}
	return u, nil
}

func (u *srtURL) set(name, value string) (err error) {
	switch name {
	case "mode":
		if value != "caller" && value != "listener" {
			return errors.New("the mode must be caller or listener")
		}
		u.listens = value == "listener"
	case "passphrase":
		// The longest is that of libsrt, which is one less than gosrt's.
		if !inRange(len(value), srt.MIN_PASSPHRASE_SIZE, srt.MAX_PASSPHRASE_SIZE-1) {
			return errors.New("the passphrase must have from 10 to 79 bytes, with any & written as %26")
		}
		u.config.Passphrase = value
	case "pbkeylen":
		if value != "16" && value != "24" && value != "32" {
			return errors.New("pbkeylen must be 16, 24 or 32")
		}
		u.config.PBKeylen, _ = strconv.Atoi(value)
	case "streamid":
		if len(value) > srt.MAX_STREAMID_SIZE {
			return fmt.Errorf("the stream ID is over the limit of %d bytes", srt.MAX_STREAMID_SIZE)
		}
		u.config.StreamId = value
	case "latency":
		u.config.Latency, err = parseSRTLatency(value)
	case "sender":
		u.sender, err = parseSender(value)
	default:
		// The name is not quoted, since it may be the rest of a passphrase.
		return errors.New("an option is unknown: use mode, passphrase, pbkeylen, streamid, latency or sender")
	}
	return err
}

// parseSRTLatency reads a duration, or a bare number. That is microseconds to ffmpeg and milliseconds to other tools,
// but no number is a sensible latency in both.
func parseSRTLatency(text string) (time.Duration, error) {
	if number, err := strconv.ParseInt(text, 10, 64); err == nil && number <= maxSRTLatency.Milliseconds() {
		text += "ms"
	} else if err == nil {
		text += "us"
	}
	latency, err := time.ParseDuration(text)
	if err != nil || latency < 0 || latency > maxSRTLatency {
		return 0, fmt.Errorf("the latency must be a time such as 120ms, of at most %v", maxSRTLatency)
	}
	return latency, nil
}
