package rtsp

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"regexp"
)

// An interleaved packet has this header (section 10.12 of RFC 2326):
//
//	| '$' | channel:8 | size:16 |
const (
	packetMagic      = '$'
	packetHeaderSize = 4
)

const (
	// maxQueuedMessages is far more than a server has reason to send at once.
	maxQueuedMessages = 32
	// maxStrayBytes is the longest run of bytes that may belong to no packet and no message.
	maxStrayBytes = 256 << 10
)

var (
	errClosed          = errors.New("the server has closed the connection")
	errHTTP            = errors.New("the server speaks HTTP, not RTSP: check the port")
	errNotRTSP         = errors.New("the server sends something else than RTSP: check the port")
	errTooManyMessages = errors.New("the server sends a flood of messages")
)

// Handler takes what a Reader finds between the messages.
type Handler interface {
	// Packet takes an interleaved packet, which it must not keep.
	Packet(channel int, data []byte)
	// Stray is called once for each run of bytes that is neither a packet nor a message.
	Stray()
}

// Reader divides the bytes from a server into packets and messages. A packet causes no allocation.
type Reader struct {
	// buffer holds the beginning of what has not wholly arrived. Its capacity fits any packet and any message.
	buffer []byte
	// strayBytes counts those since the last packet or message.
	strayBytes int
	// messages is closed, once err is set, when the connection has ended.
	messages chan *message
	err      error
}

// NewReader returns the Reader for a new connection.
func NewReader() *Reader {
	return &Reader{
		buffer:   make([]byte, 0, maxHeadBytes+maxBodyBytes),
		messages: make(chan *message, maxQueuedMessages),
	}
}

// Room returns the place for the next bytes from the server. It is never empty while the connection is open.
func (r *Reader) Room() []byte {
	return r.buffer[len(r.buffer):cap(r.buffer)]
}

// Take handles the given number of bytes, which have been put into the Room.
func (r *Reader) Take(count int, handler Handler) {
	data := r.buffer[:len(r.buffer)+count]
	for len(data) > 0 && r.Open() {
		size, err := r.next(data, handler)
		if err != nil {
			r.End(err)
		}
		if size == 0 {
			break
		}
		data = data[size:]
	}
	r.buffer = append(r.buffer[:0], data...)
}

// End tells the Client why the connection is over. Only the first call counts.
func (r *Reader) End(cause error) {
	if !r.Open() {
		return
	}
	if errors.Is(cause, io.EOF) {
		cause = errClosed
	}
	r.err = cause
	close(r.messages)
}

// Open reports whether the connection is still of use.
func (r *Reader) Open() bool { return r.err == nil }

// next handles what data begins with, and returns its size. That is 0 if more of it must come.
func (r *Reader) next(data []byte, handler Handler) (size int, err error) {
	inStep := r.strayBytes == 0
	switch classify(data, inStep) {
	case startsPacket:
		size = packetHeaderSize + int(binary.BigEndian.Uint16(data[2:]))
		if len(data) < size {
			return 0, nil
		}
		r.strayBytes = 0
		handler.Packet(int(data[1]), data[packetHeaderSize:size])
		return size, nil
	case startsMessage:
		return r.queueMessage(data)
	case startsHTTP:
		return 0, errHTTP
	case startsLineEnd:
		return 1, nil
	case startsStray:
		if inStep {
			handler.Stray()
		}
		return r.skipStray(data)
	default:
		return 0, nil
	}
}

func (r *Reader) queueMessage(data []byte) (size int, err error) {
	m, size, err := parseMessage(data)
	if size == 0 {
		return 0, err
	}
	r.strayBytes = 0
	select {
	case r.messages <- m:
		return size, nil
	default:
		return 0, errTooManyMessages
	}
}

// skipStray returns the distance to the next byte that could begin a packet or a reply.
func (r *Reader) skipStray(data []byte) (size int, err error) {
	size = len(data)
	if i := bytes.IndexAny(data[1:], "$R"); i >= 0 {
		size = 1 + i
	}
	r.strayBytes += size
	if r.strayBytes > maxStrayBytes {
		return 0, errNotRTSP
	}
	return size, nil
}

// opening is what the next bytes from the server begin.
type opening int

const (
	startsUnknown opening = iota
	startsPacket
	startsMessage
	startsHTTP
	startsLineEnd
	startsStray
)

var (
	statusLine  = regexp.MustCompile(`^RTSP/[\d.]+[ \t]+\d\d\d`)
	requestLine = regexp.MustCompile(`^[A-Z_]+ [ -~]* RTSP/\d\.\d *\r?\n`)
	// partOfRequestLine matches what may yet become a requestLine.
	partOfRequestLine = regexp.MustCompile(`^[A-Z_]+( [ -~]*\r?)?$`)
)

// classify tells what data begins with. After stray bytes the reader is not in step, and wants more proof.
func classify(data []byte, inStep bool) opening {
	const (
		// statusLineProof is enough bytes for statusLine, with some spaces to spare.
		statusLineProof = 16
		// A packet's first two bits are the version of RTP or RTCP.
		rtpVersion = 2
	)
	switch {
	case data[0] == packetMagic && len(data) < packetHeaderSize:
		return startsUnknown
	case data[0] == packetMagic && inStep:
		return startsPacket
	case data[0] == packetMagic && len(data) == packetHeaderSize:
		return startsUnknown
	case data[0] == packetMagic && isLikelyChannel(data[1]) && data[packetHeaderSize]>>6 == rtpVersion:
		return startsPacket
	case statusLine.Match(data[:min(len(data), statusLineProof)]):
		return startsMessage
	case mayBegin(data, "RTSP/") && len(data) < statusLineProof:
		return startsUnknown
	case !inStep:
		return startsStray
	}
	return classifyText(data[:min(len(data), maxHeadBytes)])
}

// classifyText is classify for what is neither a packet nor a reply.
func classifyText(data []byte) opening {
	switch {
	case data[0] == '\r' || data[0] == '\n': // Some servers end a body with a line that its length leaves out.
		return startsLineEnd
	case bytes.HasPrefix(data, []byte("HTTP/")):
		return startsHTTP
	case requestLine.Match(data):
		return startsMessage
	case len(data) < maxHeadBytes && partOfRequestLine.Match(data):
		return startsUnknown
	}
	return startsStray
}

func isLikelyChannel(channel byte) bool { return channel < 32 }

// mayBegin reports whether data and prefix agree as far as both go.
func mayBegin(data []byte, prefix string) bool {
	size := min(len(data), len(prefix))
	return string(data[:size]) == prefix[:size]
}
