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

// newTLSConfig returns settings that trust only the certificate with the given fingerprint. With no fingerprint they
// trust the host's certificate authorities.
func newTLSConfig(fingerprint string) (*tls.Config, error) {
	if fingerprint == "" {
		return new(tls.Config), nil
	}
	digits := strings.NewReplacer(":", "", " ", "").Replace(fingerprint)
	want, err := hex.DecodeString(digits)
	if err != nil || len(want) != sha256.Size {
		return nil, fmt.Errorf("fingerprint %q is not a SHA-256 of 64 hexadecimal digits", fingerprint)
	}
	verify := func(state tls.ConnectionState) error {
		got := sha256.Sum256(state.PeerCertificates[0].Raw)
		if !bytes.Equal(got[:], want) {
			return fmt.Errorf("the server's certificate has the fingerprint %x, which is not the one that was given",
				got)
		}
		return nil
	}
	// InsecureSkipVerify turns off only the checks of name and authority, which the fingerprint replaces.
	return &tls.Config{InsecureSkipVerify: true, VerifyConnection: verify}, nil
}

// certificateAdvice returns a remedy to append to an error, if the server's certificate was not trusted.
func certificateAdvice(err error) string {
	failure, ok := errors.AsType[*tls.CertificateVerificationError](err)
	if !ok {
		return ""
	}
	fingerprint := sha256.Sum256(failure.UnverifiedCertificates[0].Raw)
	return fmt.Sprintf(`: if it is the camera's own certificate, give the stream fingerprint = "%x"`, fingerprint)
}
