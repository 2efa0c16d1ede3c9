package ingest

import (
	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/srtp/v3"

	"example.org/mpsd/internal/rtsp"
)

// decrypter turns the SRTP and SRTCP of one track into plain packets.
type decrypter struct {
	context *srtp.Context
	// These are reused for each packet.
	rtpHeader  rtp.Header
	rtcpHeader rtcp.Header
}

// newDecrypter returns nil if there is no key.
func newDecrypter(key *rtsp.Key) (*decrypter, error) {
	if key == nil {
		return nil, nil
	}
	context, err := srtp.CreateContext(key.Key, key.Salt, srtp.ProtectionProfileAes128CmHmacSha1_80,
		srtp.MasterKeyIndicator(key.Index))
	if err != nil {
		return nil, err
	}
	for ssrc, rollovers := range key.Rollovers {
		context.SetROC(ssrc, rollovers)
	}
	return &decrypter{context: context}, nil
}

// decrypt works in place. It returns nil for a packet that is not authentic, which a session counts as malformed.
func (d *decrypter) decrypt(packet []byte) []byte {
	var plain []byte
	if isRTCP(packet) {
		plain, _ = d.context.DecryptRTCP(packet, packet, &d.rtcpHeader)
	} else {
		plain, _ = d.context.DecryptRTP(packet, packet, &d.rtpHeader)
	}
	return plain
}
