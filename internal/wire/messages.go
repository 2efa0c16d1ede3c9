// Package wire defines what mpsd and users' programs exchange: the messages on a reader's socket, and the memory in
// which a hard task finds its job and its inputs. docs/protocol.md describes the same for other languages. The Go
// client imports this package, so it must not need cgo.
package wire

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strings"
)

// Version is that of the protocol and of the memory layouts.
const Version = 1

// These are the protocol's limits.
const (
	// MaxHold is the most pictures that one reader can hold.
	MaxHold = 16
	// MaxSide is the greatest width or height that can be asked for.
	MaxSide = 8192
	// MaxResult is the most bytes in a result.
	MaxResult = 4096

	maxName = 512
)

// A user's program finds these descriptors open.
const (
	// TaskFD is the socket of a vision task or a hard task.
	TaskFD = 3
	// JobFD holds the [Job] of a hard task.
	JobFD = 4
	// FirstInputFD holds the [Results] of a hard task's first input. The others follow in order.
	FirstInputFD = 5
)

const (
	// VisionVariable holds the name of a vision task in its program's environment.
	VisionVariable = "MPSD_VISION"
	// InputsVariable holds the names of a hard task's inputs, one on a line.
	InputsVariable = "MPSD_INPUTS"
)

// View says how a reader wants its pictures. With no format and no size, it gets the decoder's own buffers.
type View struct {
	Format        string
	Width, Height int
	// Hold is how many of its latest pictures stay as they are.
	Hold int
}

// Converts reports whether the pictures must be converted or scaled.
func (v View) Converts() bool { return v.Format != "" || v.Width > 0 }

// Validate names what is wrong with a view.
func (v View) Validate() error {
	switch v.Format {
	case "", "bgr24", "rgb24", "gray", "yuv420p":
	default:
		return fmt.Errorf("format is %.20q: use bgr24, rgb24, gray or yuv420p", v.Format)
	}
	sized := v.Width != 0 || v.Height != 0
	if sized && (min(v.Width, v.Height) < 1 || max(v.Width, v.Height) > MaxSide) {
		return fmt.Errorf("size %dx%d is outside the limits of 1 and %d", v.Width, v.Height, MaxSide)
	}
	if v.Hold < 1 || v.Hold > MaxHold {
		return fmt.Errorf("hold is %d, outside the limits of 1 and %d", v.Hold, MaxHold)
	}
	return nil
}

// Name is a short text, padded with zeros.
type Name [16]byte

// NewName cuts off what does not fit.
func NewName(text string) (n Name) {
	copy(n[:len(n)-1], text)
	return n
}

func (n Name) String() string { return string(bytes.TrimRight(n[:], "\x00")) }

// Hello is a client's first message.
type Hello struct {
	Stream string
	View
}

// greeting begins a hello, and the memory that a hard task is given. No version of the protocol will change its shape.
type greeting struct {
	Magic   [4]byte
	Version uint32
}

var ourGreeting = greeting{Magic: [4]byte{'M', 'P', 'S', 'D'}, Version: Version}

// helloFields come after the greeting, and before the stream's name.
type helloFields struct {
	Format              Name
	Width, Height, Hold uint32
	NameSize            uint32
}

// Encode returns the hello as it is sent.
func (h Hello) Encode() []byte {
	message := encode(nil, ourGreeting)
	message = encode(message, helloFields{
		Format:   NewName(h.Format),
		Width:    uint32(h.Width),
		Height:   uint32(h.Height),
		Hold:     uint32(h.Hold),
		NameSize: uint32(len(h.Stream)),
	})
	return append(message, h.Stream...)
}

// readHello reads a hello, and checks it.
func readHello(r io.Reader) (Hello, error) {
	var g greeting
	if err := binary.Read(r, binary.LittleEndian, &g); err != nil {
		return Hello{}, err
	}
	if g.Magic != ourGreeting.Magic {
		return Hello{}, errors.New("what it sent is not mpsd's picture protocol")
	}
	if g.Version != Version {
		return Hello{}, fmt.Errorf("it speaks version %d of the protocol, and mpsd version %d", g.Version, Version)
	}
	var fields helloFields
	if err := binary.Read(r, binary.LittleEndian, &fields); err != nil {
		return Hello{}, err
	}
	if fields.NameSize > maxName {
		return Hello{}, fmt.Errorf("a name of %d bytes is over the limit of %d", fields.NameSize, maxName)
	}
	var name strings.Builder
	if _, err := io.CopyN(&name, r, int64(fields.NameSize)); err != nil {
		return Hello{}, err
	}
	view := View{
		Format: fields.Format.String(),
		Width:  int(fields.Width),
		Height: int(fields.Height),
		Hold:   int(fields.Hold),
	}
	return Hello{Stream: name.String(), View: view}, view.Validate()
}

// Op says what a Request asks for.
type Op uint32

const (
	// Next asks for the newest picture that the client has not seen, and gives back its oldest.
	Next Op = iota + 1
	// Publish is followed by a vision task's result.
	Publish
	// PublishAndTrigger also releases the task's trigger.
	PublishAndTrigger
)

// Forever is the timeout of a request that has none.
const Forever = -1

// Request is any message of a client's after its hello.
type Request struct {
	Op Op
	// Size is that of the result which follows.
	Size uint32
	// Timeout is in nanoseconds.
	Timeout int64
}

const requestSize = 16

// Encode returns the request as it is sent.
func (r Request) Encode() []byte { return encode(nil, r) }

// Kind says what a Reply is.
type Kind uint32

const (
	// Ready accepts a hello.
	Ready Kind = iota + 1
	// Picture comes with the descriptor of the picture's buffer.
	Picture
	// Timeout says that no picture came in time.
	Timeout
	// End says that there will be no more pictures.
	End

	// Invalid is for a message that makes no sense. This kind and those after it are followed by a text.
	Invalid
	// NotFound is for a stream that this node does not have.
	NotFound
	// Refused is for a reader whose memory or CPU time does not fit.
	Refused
)

// ReplySize is the size of every reply, without its text.
const ReplySize = 128

// Reply is any message of the server's. All but its first two fields describe a picture.
type Reply struct {
	Kind     Kind
	TextSize uint32
	// BufferSize is how many bytes of the descriptor to map.
	BufferSize uint64

	// Arrival is in nanoseconds on CLOCK_MONOTONIC.
	Arrival   int64
	Timestamp int64
	// SenderTime is in nanoseconds since 1970, or 0 if it is not known.
	SenderTime int64
	// Skipped counts the pictures that were passed over since the one before.
	Skipped uint64
	// Period is the time between the stream's frames, in nanoseconds.
	Period int64

	Format                      Name
	Depth, Channels             uint8
	FullRange                   bool
	Matrix, Primaries, Transfer uint8
	PlaneCount                  uint16
	Planes                      [3]Plane
}

// Plane says where a plane is in its buffer. Width and Height count pixels, and the others bytes.
type Plane struct{ Offset, Stride, Width, Height uint32 }

// DecodeReply reads a reply from its bytes.
func DecodeReply(message *[ReplySize]byte) (r Reply) {
	_, _ = binary.Decode(message[:], binary.LittleEndian, &r) // The sizes match.
	return r
}

// encode appends a message of fixed size, which cannot fail.
func encode(to []byte, message any) []byte {
	to, _ = binary.Append(to, binary.LittleEndian, message)
	return to
}
