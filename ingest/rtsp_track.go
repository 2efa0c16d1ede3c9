package ingest

import (
	"cmp"
	"errors"
	"strings"

	"example.org/mpsd/internal/rtsp"
)

// rtspTrack is the track of a presentation that is to be played.
type rtspTrack struct {
	*streamDescription
	setup rtsp.Track
	// doubt says why the SDP makes the track look unusable, or is nil.
	doubt error
}

// chooseTrack returns the first track that is video of a supported kind. If there is none, it returns the first video
// all the same, because cameras describe their streams wrongly and the packets will show.
func chooseTrack(sdp string) (*rtspTrack, error) {
	session, media := splitSDP(sdp)
	var fallback *rtspTrack
	for _, section := range media {
		formats, doubt := parsePayloadFormats(section)
		track := &rtspTrack{
			streamDescription: newStreamDescription(session, section, formats),
			setup:             trackToSetUp(session, section),
			doubt:             doubt,
		}
		switch {
		case doubt == nil && (section.kind == "video" || namesCodec(formats)):
			return track, nil
		case section.kind == "video" && fallback == nil:
			fallback = track
		}
	}
	switch {
	case fallback == nil:
		return nil, errors.New("the server describes no video: check the path")
	case errors.Is(fallback.doubt, errOrderNumbers):
		return nil, fallback.doubt // Nothing in the packets would show that each has two more bytes.
	}
	return fallback, nil
}

func trackToSetUp(session, media *sdpSection) rtsp.Track {
	return rtsp.Track{
		SessionControl: session.attribute("control", ""),
		Control:        media.attribute("control", ""),
		Secure:         strings.Contains(media.profile, "SAVP"),
		MIKEY:          cmp.Or(media.attribute("key-mgmt", "mikey "), session.attribute("key-mgmt", "mikey ")),
	}
}

// namesCodec reports whether any format is a supported codec, as that of a transport stream under m=application is.
func namesCodec(formats map[uint8]payloadFormat) bool {
	for _, format := range formats {
		if format.codec != "" {
			return true
		}
	}
	return false
}
