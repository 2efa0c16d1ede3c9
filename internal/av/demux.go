package av

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/asticode/go-astiav"
)

// containers lists the demuxers that read nothing but their own file.
// Playlists, concat lists and SDP are left out: they would open others.
const containers = "mov,matroska,mpegts,mpeg,avi,flv,nut,asf,mxf," +
	"h264,hevc,m4v,mpegvideo,mjpeg,jpeg_pipe," +
	"wav,mp3,aac,ogg,flac"

// ErrNoVideo reports a media file without a video stream.
var ErrNoVideo = errors.New("no video stream")

// filters names, for each codec that needs one, the bitstream filter that turns a container's packets into a plain
// elementary stream.
var filters = map[string]string{
	"h264":  "h264_mp4toannexb",
	"hevc":  "hevc_mp4toannexb",
	"mpeg4": "mpeg4_unpack_bframes",
}

// Packet is one coded frame of a file.
type Packet struct {
	// Data is valid until the next Read.
	Data []byte
	// PTS and DTS are the times of presentation and of decoding. If the file has none, they are estimated.
	PTS, DTS time.Duration
	Duration time.Duration
	Key      bool
	// Hidden is true if an edit list cuts the frame from the start of the file.
	Hidden bool
	// Corrupt is true if the frame is incomplete.
	Corrupt bool
}

// Demuxer reads the first video stream of a file.
type Demuxer struct {
	// Codec is FFmpeg's name for the codec.
	Codec string
	// ExtraData holds the codec's headers from the container, as an elementary stream has them.
	ExtraData []byte
	// LacksPTS is true for a container that keeps only the order of decoding.
	LacksPTS bool

	format *astiav.FormatContext
	stream *astiav.Stream
	filter *astiav.BitStreamFilterContext
	packet *astiav.Packet

	framesRead int64
	// nextDTS is the decoding time of the next frame, if the file gives it none.
	nextDTS time.Duration
	// damage describes the first damage found in the file, or is "". Read reports it at the end of the file.
	damage string
}

// OpenDemuxer opens a file. Its path is never taken for a URL. Unless it is
// to be paced, the decoding times may be wrong, and opening is quicker.
func OpenDemuxer(path string, paced bool) (*Demuxer, error) {
	d := &Demuxer{format: astiav.AllocFormatContext(), packet: astiav.AllocPacket()}
	if _, err := withLog(func() error { return d.open(path, paced) }); err != nil {
		d.Close()
		return nil, err
	}
	return d, nil
}

func (d *Demuxer) open(path string, paced bool) error {
	options := dictionary(map[string]string{
		"protocol_whitelist": "file",
		"format_whitelist":   containers,
		"fflags":             "+genpts",
	})
	defer options.Free()
	if err := d.format.OpenInput("file:"+path, forcedFormat(path), options); err != nil {
		d.format = nil // FFmpeg has freed the context.
		return err
	}
	container := d.format.InputFormat().Name()
	d.LacksPTS = slices.Contains([]string{"avi", "asf", "h264", "hevc"}, container)
	if needsProbe(container, paced) {
		if err := d.format.FindStreamInfo(nil); err != nil {
			return err
		}
	}
	if container == "mpegts" && endsInPartialPacket(path) {
		d.noteDamage("its last packet is cut short") // FFmpeg drops such a packet without a word.
	}
	for _, stream := range d.format.Streams() {
		parameters := stream.CodecParameters()
		if parameters.MediaType() == astiav.MediaTypeVideo {
			d.stream = stream
			d.Codec = parameters.CodecID().Name()
			d.ExtraData = parameters.ExtraData()
			return d.openFilter()
		}
	}
	return ErrNoVideo
}

// forcedFormat returns the demuxer that a file must have, or nil to let FFmpeg choose. For a JPEG file FFmpeg would
// choose one that reads the file's name as a pattern.
func forcedFormat(path string) *astiav.InputFormat {
	switch strings.ToLower(filepath.Ext(path)) {
	case ".jpg", ".jpeg":
		return astiav.FindInputFormat("jpeg_pipe")
	default:
		return nil
	}
}

// needsProbe reports whether FFmpeg must decode some frames to learn about a file's streams. MP4 needs none of that,
// and Matroska only for the decoding times, which it does not keep.
func needsProbe(container string, paced bool) bool {
	switch {
	case strings.HasPrefix(container, "mov"):
		return false
	case strings.HasPrefix(container, "matroska"):
		return paced
	default:
		return true
	}
}

// endsInPartialPacket reports whether the size of an MPEG-TS file is no multiple of any size of packet. A packet has
// 188 bytes, or 192 with a timestamp, or 204 with error correction.
func endsInPartialPacket(path string) bool {
	info, err := os.Stat(path)
	if err != nil {
		return false
	}
	size := info.Size()
	return size%188 != 0 && size%192 != 0 && size%204 != 0
}

func (d *Demuxer) openFilter() (err error) {
	filter := astiav.FindBitStreamFilterByName(cmp.Or(filters[d.Codec], "null"))
	d.filter, err = astiav.AllocBitStreamFilterContext(filter)
	if err != nil {
		return err
	}
	if err := d.stream.CodecParameters().Copy(d.filter.InputCodecParameters()); err != nil {
		return err
	}
	if err := d.filter.Initialize(); err != nil {
		return err
	}
	if d.Codec == "h264" || d.Codec == "hevc" {
		d.ExtraData = filteredHeaders(d.filter)
	}
	return nil
}

// Read returns the next packet. At the end of an intact file it returns io.EOF,
// and at the end of a damaged one an error that says what was wrong.
func (d *Demuxer) Read() (Packet, error) {
	logged, err := withLog(d.readPacket)
	if err == nil {
		return d.describePacket(), nil
	}
	if !errors.Is(err, astiav.ErrEof) {
		return Packet{}, err
	}
	// Only an error that is logged at the end counts, because parsers also log errors for a file that merely starts
	// in the middle of a stream.
	d.noteDamage(logged)
	if d.damage != "" {
		return Packet{}, errors.New(d.damage)
	}
	return Packet{}, io.EOF
}

func (d *Demuxer) noteDamage(description string) { d.damage = cmp.Or(d.damage, description) }

// readPacket feeds the filter with packets of the video stream until it gives one out, and leaves that in d.packet.
func (d *Demuxer) readPacket() error {
	for {
		d.packet.Unref()
		if err := d.filter.ReceivePacket(d.packet); !errors.Is(err, astiav.ErrEagain) {
			return err
		}
		if err := d.format.ReadFrame(d.packet); err != nil {
			return err
		}
		if d.packet.StreamIndex() == d.stream.Index() && d.packet.Size() > 0 {
			if err := d.filter.SendPacket(d.packet); err != nil {
				return err
			}
		}
	}
}

// describePacket converts d.packet, fills in the times that it lacks, and counts it.
func (d *Demuxer) describePacket() Packet {
	flags := d.packet.Flags()
	p := Packet{
		Data:     payload(d.packet),
		Duration: d.toTime(d.packet.Duration()),
		Key:      flags.Has(astiav.PacketFlagKey),
		Hidden:   flags.Has(astiav.PacketFlagDiscard),
		Corrupt:  flags.Has(astiav.PacketFlagCorrupt),
	}
	if p.Duration <= 0 {
		p.Duration = defaultFrameDuration
	}
	p.DTS = d.toTimeOr(d.packet.Dts(), d.nextDTS)
	p.PTS = d.toTimeOr(d.packet.Pts(), p.DTS)
	d.nextDTS = p.DTS + p.Duration
	d.framesRead++
	if p.Corrupt {
		d.noteDamage(fmt.Sprintf("frame %d is incomplete", d.framesRead))
	}
	return p
}

// toTime converts from the stream's time base.
func (d *Demuxer) toTime(ticks int64) time.Duration {
	return time.Duration(astiav.RescaleQ(ticks, d.stream.TimeBase(), nanoseconds))
}

// toTimeOr is like toTime, but returns the estimate if the timestamp is missing.
func (d *Demuxer) toTimeOr(ticks int64, estimate time.Duration) time.Duration {
	if ticks == astiav.NoPtsValue {
		return estimate
	}
	return d.toTime(ticks)
}

// Close closes the file, and frees the data of the last packet.
func (d *Demuxer) Close() {
	if d.filter != nil {
		d.filter.Free()
	}
	d.packet.Free()
	if d.format != nil {
		d.format.CloseInput()
	}
}
