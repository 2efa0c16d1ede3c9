package rtsp

import (
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"
	mathrand "math/rand/v2"
	"time"

	"github.com/bluenviron/gortsplib/v5/pkg/mikey"
	"github.com/bluenviron/gortsplib/v5/pkg/ntp"
)

// These are the sizes, in bytes, for AES_CM_128_HMAC_SHA1_80. That is the default of SRTP, and the only suite used.
const (
	keySize     = 16
	saltSize    = 14
	authKeySize = 20
	authTagSize = 10
)

// Key is the master key of a track that is sent as SRTP. It travels in a MIKEY message (RFC 3830 and RFC 4567), which
// only TLS keeps secret.
type Key struct {
	Key, Salt []byte
	// Index is the master key identifier that each packet carries, or empty.
	Index []byte
	// Rollovers says how often the sequence number of each SSRC has wrapped so far.
	Rollovers map[uint32]uint32
}

func newKey(index []byte) *Key {
	k := &Key{Key: make([]byte, keySize), Salt: make([]byte, saltSize), Index: index}
	rand.Read(k.Key)
	rand.Read(k.Salt)
	return k
}

// header returns the value of a KeyMgmt header that gives the key for a track.
func (k *Key) header(track URL) string {
	material := &mikey.SubPayloadKeyData{Type: mikey.SubPayloadKeyDataTypeTEK, SPI: k.Index}
	material.KeyData = append(append(material.KeyData, k.Key...), k.Salt...)
	if len(k.Index) > 0 {
		material.KV = mikey.SubPayloadKeyDataKVSPI
	}
	const on = 1 // This also stands for AES in counter mode, and for HMAC-SHA1.
	policy := []mikey.PayloadSPPolicyParam{
		{Type: mikey.PayloadSPPolicyParamTypeEncrAlg, Value: []byte{on}},
		{Type: mikey.PayloadSPPolicyParamTypeSessionEncrKeyLen, Value: []byte{keySize}},
		{Type: mikey.PayloadSPPolicyParamTypeAuthAlg, Value: []byte{on}},
		{Type: mikey.PayloadSPPolicyParamTypeSessionAuthKeyLen, Value: []byte{authKeySize}},
		{Type: mikey.PayloadSPPolicyParamTypeSRTPEncrOffOn, Value: []byte{on}},
		{Type: mikey.PayloadSPPolicyParamTypeSRTCPEncrOffOn, Value: []byte{on}},
		{Type: mikey.PayloadSPPolicyParamTypeSRTPAuthOffOn, Value: []byte{on}},
		{Type: mikey.PayloadSPPolicyParamTypeAuthTagLen, Value: []byte{authTagSize}},
	}
	m := mikey.Message{
		Header: mikey.Header{
			Version:     1,
			CSBID:       mathrand.Uint32(),
			CSIDMapInfo: []mikey.SRTPIDEntry{{SSRC: mathrand.Uint32()}},
		},
		Payloads: []mikey.Payload{
			&mikey.PayloadT{TSValue: ntp.Encode(time.Now())},
			&mikey.PayloadRAND{Data: []byte(rand.Text())},
			&mikey.PayloadSP{PolicyParams: policy},
			&mikey.PayloadKEMAC{SubPayloads: []*mikey.SubPayloadKeyData{material}},
		},
	}
	data, _ := m.Marshal() // Nothing in it can be out of range.
	return fmt.Sprintf("prot=mikey;uri=%q;data=%q", track, base64.StdEncoding.EncodeToString(data))
}

var errNoKey = errors.New("the server encrypts its video with SRTP, but gives no MIKEY key for AES-128")

// parseKey reads a MIKEY message in base64. It does not check the policy, because a wrong suite shows in every packet.
func parseKey(encoded string) (*Key, error) {
	var m mikey.Message
	data, err := base64.StdEncoding.DecodeString(encoded)
	if err != nil || m.Unmarshal(data) != nil {
		return nil, errNoKey
	}
	for _, payload := range m.Payloads {
		keys, isKeys := payload.(*mikey.PayloadKEMAC)
		if !isKeys || len(keys.SubPayloads) == 0 || len(keys.SubPayloads[0].KeyData) != keySize+saltSize {
			continue
		}
		material := keys.SubPayloads[0]
		k := &Key{
			Key:       material.KeyData[:keySize],
			Salt:      material.KeyData[keySize:],
			Index:     material.SPI,
			Rollovers: map[uint32]uint32{},
		}
		for _, source := range m.Header.CSIDMapInfo {
			k.Rollovers[source.SSRC] = source.ROC
		}
		return k, nil
	}
	return nil, errNoKey
}
