package ingest

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"example.org/mpsd/internal/rtsp"
)

// rtspTrack is the track of a presentation that is to be played.
type rtspTrack struct {
	*streamDescription
	setup  rtsp.Track
	others []rtsp.Track
	// doubt says why the SDP makes the track look unusable, or is nil.
	doubt error
}

var errNoVideo = errors.New("the server describes no video: check the path")

// maxTracks is the number of a presentation's tracks that are looked at.
const maxTracks = 16

// chooseTrack returns the track that is most likely to play. That may be video of no supported kind, because cameras
// describe their streams wrongly and the packets will show.
func chooseTrack(sdp string) (*rtspTrack, error) {
	session, media := splitSDP(sdp)
	media = media[:min(len(media), maxTracks)]
	if len(media) == 0 {
		return nil, errNoVideo
	}
	best := slices.MaxFunc(media, func(a, b *sdpSection) int { return cmp.Compare(promiseOf(a), promiseOf(b)) })
	formats, doubt := parsePayloadFormats(best)
	switch {
	case promiseOf(best) == notVideo:
		return nil, errNoVideo
	case errors.Is(doubt, errOrderNumbers):
		return nil, doubt // Nothing in the packets would show that each has two more bytes.
	}
	track := &rtspTrack{
		streamDescription: newStreamDescription(session, best, formats),
		setup:             trackToSetUp(session, best),
		doubt:             doubt,
	}
	for _, section := range media {
		if section != best {
			track.others = append(track.others, trackToSetUp(session, section))
		}
	}
	return track, nil
}

// promise ranks the tracks of an SDP.
type promise int

const (
	notVideo promise = iota
	unsupportedVideo
	inactiveVideo
	supportedVideo
)

func promiseOf(section *sdpSection) promise {
	formats, doubt := parsePayloadFormats(section)
	supported := doubt == nil && (section.kind == "video" || namesCodec(formats))
	switch {
	case supported && slices.Contains(section.attributes, "inactive"):
		return inactiveVideo
	case supported:
		return supportedVideo
	case section.kind == "video":
		return unsupportedVideo
	}
	return notVideo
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
