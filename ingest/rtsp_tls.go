package ingest

import (
	"bytes"
	"crypto/sha256"
	"crypto/tls"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
)

// pinned returns settings that trust one certificate alone, or with no
// fingerprint nil, which trusts the host's authorities.
func pinned(fingerprint string) (*tls.Config, error) {
	if fingerprint == "" {
		return nil, nil
	}
	want, err := hex.DecodeString(strings.NewReplacer(":", "", " ", "").Replace(fingerprint))
	if err != nil || len(want) != sha256.Size {
		return nil, fmt.Errorf("fingerprint %q is not a SHA-256 of 64 hexadecimal digits", fingerprint)
	}
	return &tls.Config{
		InsecureSkipVerify: true, // by name and authority
		VerifyConnection: func(state tls.ConnectionState) error {
			if got := sha256.Sum256(state.PeerCertificates[0].Raw); !bytes.Equal(got[:], want) {
				return fmt.Errorf("the server's certificate has the fingerprint %x, which is not the one that was given", got)
			}
			return nil
		},
	}, nil
}

// certificateAdvice says how to trust a certificate, if that is what failed.
func certificateAdvice(err error) string {
	failure, ok := errors.AsType[*tls.CertificateVerificationError](err)
	if !ok {
		return ""
	}
	return fmt.Sprintf(`: if it is the camera's own certificate, give the stream fingerprint = "%x"`, sha256.Sum256(failure.UnverifiedCertificates[0].Raw))
}
