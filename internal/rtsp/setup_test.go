package rtsp

import (
	"bytes"
	"encoding/base64"
	"errors"
	"regexp"
	"slices"
	"testing"

	"example.org/mpsd/internal/testkit"
)

// setUpSecurely has a client set up an SRTP track, whose SDP has the given key.
func setUpSecurely(t *testing.T, sdpKey string, replies ...string) (*script, Transport, error) {
	s := &script{texts: replies, reader: NewReader()}
	c := NewClient(mustParse(t, "rtsps://cam"), s, s.reader)
	transport, err := c.Setup(t.Context(), Track{Secure: true, MIKEY: sdpKey}, Offer{Carrier: TCP})
	return s, transport, err
}

// encodedKey returns the MIKEY message in a text that has a KeyMgmt header.
func encodedKey(text string) string {
	return regexp.MustCompile(`data="(.*)"`).FindStringSubmatch(text)[1]
}

func TestTheServersKeyIsTakenFromItsReplyOrElseItsSDP(t *testing.T) {
	inSDP := newKey(nil)
	inReply := newKey([]byte{7})
	for reply, want := range map[string]*Key{ok: inSDP, answer("200", "KeyMgmt: "+inReply.header(URL{})): inReply} {
		_, got, err := setUpSecurely(t, encodedKey(inSDP.header(URL{})), reply)
		testkit.Must(t, err)
		k := got.Key
		if !bytes.Equal(slices.Concat(k.Key, k.Salt, k.Index), slices.Concat(want.Key, want.Salt, want.Index)) {
			t.Errorf("got %+v, want %+v", k, want)
		}
	}
	if _, _, err := setUpSecurely(t, "AAAA", ok); !errors.Is(err, errNoKey) {
		t.Errorf("got %v, want %v", err, errNoKey)
	}
}

func TestAServerMayInsistOnTheClientsKey(t *testing.T) {
	s, got, err := setUpSecurely(t, "", answer("463 Key management failure"), ok)
	testkit.Must(t, err)
	sent, err := parseKey(encodedKey(s.heard[1]))
	testkit.Must(t, err)
	if !bytes.Equal(got.Key.Key, sent.Key) || len(sent.Index) == 0 {
		t.Errorf("sent the key %+v, and use %+v", sent, got.Key)
	}
}

func TestPlainRTPIsTakenOverTLSIfSRTPIsNotToBeHad(t *testing.T) {
	for _, replies := range [][]string{{answer("461"), ok}, {answer("200", "Transport: RTP/AVP/TCP")}} {
		if _, got, err := setUpSecurely(t, "", replies...); err != nil || got.Key != nil {
			t.Errorf("%q: got the key %v and the error %v, want neither", replies, got.Key, err)
		}
	}
}

func FuzzKey(f *testing.F) {
	seed, _ := base64.StdEncoding.DecodeString(encodedKey(newKey([]byte{1}).header(URL{})))
	f.Add(seed)
	f.Fuzz(func(t *testing.T, message []byte) {
		key, err := parseKey(base64.StdEncoding.EncodeToString(message))
		if err == nil && (len(key.Key) != keySize || len(key.Salt) != saltSize) {
			t.Errorf("got %+v", key)
		}
	})
}
