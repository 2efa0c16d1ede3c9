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
	Title         string
	Start         time.Time
	Codec         string
	Width, Height int
	FirstFrame    []byte // a key frame, with its parameter sets
}

// Muxer writes coded frames into a container, unchanged.
type Muxer struct {
	format  *astiav.FormatContext
	output  *output
	stream  *astiav.Stream
	lastDTS time.Duration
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
	m := &Muxer{format: format, lastDTS: -40 * time.Millisecond}
	if m.output, err = newOutput(format, w); err == nil {
		err = m.do(func() error { return m.writeHeader(track) })
	}
	if err != nil {
		m.free()
		return nil, err
	}
	return m, nil
}

func (m *Muxer) writeHeader(track Track) error {
	m.output.tag("title", track.Title)
	m.output.tag("creation_time", track.Start.UTC().Format("2006-01-02T15:04:05.000000Z"))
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
	// Matroska's checksums, which players do not read, take a fifth of the CPU
	// time of recording.
	options := dictionary("write_crc32", "0")
	defer options.Free()
	return m.format.WriteHeader(options)
}

// headersOf returns what a container should know of a codec in advance.
func headersOf(track Track) []byte {
	switch track.Codec {
	case "h264", "hevc":
		return track.FirstFrame // FFmpeg picks the parameter sets out
	case "mjpeg":
		return nil
	}
	group, picture := byte(0xb8), byte(0x00) // their start codes
	if track.Codec == "mpeg4" {
		group, picture = 0xb3, 0xb6
	}
	end := len(track.FirstFrame)
	for _, code := range []byte{group, picture} {
		if i := bytes.Index(track.FirstFrame[:end], []byte{0, 0, 1, code}); i >= 0 {
			end = i
		}
	}
	return track.FirstFrame[:end]
}

func (m *Muxer) do(call func() error) error {
	_, err := explain(call)
	return cmp.Or(m.output.err, err)
}

// Write adds a frame, whose data has the padding that FFmpeg reads past its end.
// Its dts must not be before the last one's, nor after its pts.
func (m *Muxer) Write(data []byte, pts, dts time.Duration, key bool) error {
	ticks := func(d time.Duration) int64 { return astiav.RescaleQ(int64(d), nanoseconds, m.stream.TimeBase()) }
	duration := max(dts-m.lastDTS, 0) // MP4 hides a last frame that has none
	m.lastDTS = dts
	return m.do(func() error { return m.output.writeFrame(data, ticks(pts), ticks(dts), ticks(duration), key) })
}

// Flush passes all frames so far to the writer, in a form that can be read
// even if nothing follows.
func (m *Muxer) Flush() error { return m.do(m.output.flush) }

// Close finishes the container. It does not close the writer.
func (m *Muxer) Close() error {
	defer m.free()
	return m.do(m.format.WriteTrailer)
}

func (m *Muxer) free() {
	m.output.free()
	m.format.Free()
}
