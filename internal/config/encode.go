package config

import (
	"io"

	"github.com/fxamacker/cbor/v2"
)

// Settings travel between mpsd's processes as CBOR. A Linux path is any string of bytes, and JSON would replace
// those that are not UTF-8. Gob would lose a pointer to a zero, such as "cpu = 0".
var (
	encoding, _ = cbor.EncOptions{String: cbor.StringToByteString}.EncMode()
	decoding, _ = cbor.DecOptions{
		ByteStringToString: cbor.ByteStringToStringAllowed,
		IntDec:             cbor.IntDecConvertSignedOrFail,
	}.DecMode()
)

// Encode serializes settings, or a value that holds some, for another process of the same binary. Every string
// keeps its exact bytes.
func Encode(settings any) ([]byte, error) { return encoding.Marshal(settings) }

// Decode reads one value that [Encode] gave. It does not wait for the end of r.
func Decode(r io.Reader, settings any) error { return decoding.NewDecoder(r).Decode(settings) }

// NewDecoder returns a function that is like [Decode], for a series of values.
func NewDecoder(r io.Reader) func(settings any) error { return decoding.NewDecoder(r).Decode }
