package av

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"time"

	"github.com/asticode/go-astiav"
)

// Track describes the video of a file to be written.
type Track struct {
	Codec         string
	Width, Height int
	FirstFrame    []byte // a key frame, with its parameter sets
}

// Muxer writes coded frames into a container, unchanged.
type Muxer struct {
	format  *astiav.FormatContext
	output  *astiav.IOContext
	stream  *astiav.Stream
	packet  *astiav.Packet
	lastDTS time.Duration
	err     error // of the writer, which says more than FFmpeg's code
}

// NewMuxer writes the header of the container that the extension of name calls
// for. If w can seek, the container gets its length and index at Close.
func NewMuxer(w io.Writer, name string, track Track) (*Muxer, error) {
	format, err := astiav.AllocOutputFormatContext(nil, "", name)
	if err != nil || format.OutputFormat().Flags().Has(astiav.IOFormatFlagNofile) {
		if err == nil {
			format.Free()
		}
		return nil, fmt.Errorf("%q names no container: end it with .mkv, .mp4 or .ts", name)
	}
	m := &Muxer{format: format, packet: astiav.AllocPacket(), lastDTS: -40 * time.Millisecond}
	if err := m.do(func() error { return m.open(w, track) }); err != nil {
		m.free()
		return nil, err
	}
	return m, nil
}

func (m *Muxer) open(w io.Writer, track Track) (err error) {
	var seek astiav.IOContextSeekFunc
	if s, ok := w.(io.Seeker); ok {
		seek = s.Seek
	}
	m.output, err = astiav.AllocIOContext(64<<10, true, nil, seek, func(b []byte) (int, error) {
		n, err := w.Write(b)
		m.err = cmp.Or(m.err, err)
		return n, err
	})
	if err != nil {
		return err
	}
	m.format.SetPb(m.output)
	m.stream = m.format.NewStream(nil)
	m.stream.SetTimeBase(astiav.NewRational(1, 90000))
	p := m.stream.CodecParameters()
	p.SetMediaType(astiav.MediaTypeVideo)
	p.SetCodecID(astiav.FindDecoderByName(track.Codec).ID())
	p.SetWidth(track.Width)
	p.SetHeight(track.Height)
	if err := p.SetExtraData(headersOf(track)); err != nil {
		return err
	}
	return m.format.WriteHeader(nil)
}

// headersOf returns what a container should know of a codec in advance.
func headersOf(track Track) []byte {
	switch track.Codec {
	case "h264", "hevc":
		return track.FirstFrame // FFmpeg picks the parameter sets out
	case "mjpeg":
		return nil
	}
	end := len(track.FirstFrame)
	for _, code := range map[bool][]byte{true: {0xb3, 0xb6}, false: {0xb8, 0x00}}[track.Codec == "mpeg4"] { // of a group, or a picture
		if i := bytes.Index(track.FirstFrame[:end], []byte{0, 0, 1, code}); i >= 0 {
			end = i
		}
	}
	return track.FirstFrame[:end]
}

func (m *Muxer) do(call func() error) error {
	_, err := explain(call)
	return cmp.Or(m.err, err)
}

// Write adds a frame. Its dts must not be before the last one's, nor after its pts.
func (m *Muxer) Write(data []byte, pts, dts time.Duration, key bool) error {
	return m.do(func() error {
		defer m.packet.Unref()
		if err := m.packet.AllocPayload(len(data)); err != nil {
			return err
		}
		copy(payload(m.packet), data)
		m.packet.SetPts(astiav.RescaleQ(int64(pts), nanoseconds, m.stream.TimeBase()))
		m.packet.SetDts(astiav.RescaleQ(int64(dts), nanoseconds, m.stream.TimeBase()))
		// MP4 hides a last frame that has no duration.
		m.packet.SetDuration(astiav.RescaleQ(int64(dts-m.lastDTS), nanoseconds, m.stream.TimeBase()))
		if m.lastDTS = dts; m.packet.Duration() < 0 {
			m.packet.SetDuration(0)
		}
		if key {
			m.packet.SetFlags(astiav.NewPacketFlags(astiav.PacketFlagKey))
		}
		return m.format.WriteFrame(m.packet)
	})
}

// Flush passes all frames so far to the writer, in a form that can be read
// even if nothing follows.
func (m *Muxer) Flush() error {
	return m.do(func() error {
		defer m.output.Flush()
		return m.format.WriteFrame(nil)
	})
}

// Close finishes the container. It does not close the writer.
func (m *Muxer) Close() error {
	defer m.free()
	return m.do(m.format.WriteTrailer)
}

func (m *Muxer) free() {
	m.packet.Free()
	m.format.Free()
	if m.output != nil {
		m.output.Free()
	}
}
