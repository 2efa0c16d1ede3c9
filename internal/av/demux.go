package av

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/asticode/go-astiav"
)

// containers lists the demuxers that read nothing but their own file.
// Playlists, concat lists and SDP are left out: they would open others.
const containers = "mov,matroska,mpegts,mpeg,avi,flv,nut,asf,mxf,h264,hevc,m4v,mpegvideo,mjpeg,jpeg_pipe,wav,mp3,aac,ogg,flac"

// ErrNoVideo reports a media file without a video stream.
var ErrNoVideo = errors.New("no video stream")

var nanoseconds = astiav.NewRational(1, int(time.Second))

// filters turn a container's packets into plain elementary streams.
var filters = map[string]string{"h264": "h264_mp4toannexb", "hevc": "hevc_mp4toannexb", "mpeg4": "mpeg4_unpack_bframes"}

// Packet is one coded frame of a file.
type Packet struct {
	Data               []byte // valid until the next Read
	PTS, DTS, Duration time.Duration
	Key                bool
	Hidden             bool // an edit list cuts it from the start
	Corrupt            bool
}

// Demuxer reads the first video stream of a file.
type Demuxer struct {
	Codec     string // as FFmpeg names it
	ExtraData []byte

	format  *astiav.FormatContext
	stream  *astiav.Stream
	filter  *astiav.BitStreamFilterContext
	packet  *astiav.Packet
	count   int64
	nextDTS time.Duration
	damage  string
}

// OpenDemuxer opens a file. Its path is never taken for a URL. Unless it is
// to be paced, the decoding times may be wrong, and opening is quicker.
func OpenDemuxer(path string, paced bool) (*Demuxer, error) {
	d := &Demuxer{format: astiav.AllocFormatContext(), packet: astiav.AllocPacket()}
	if _, err := explain(func() error { return d.open(path, paced) }); err != nil {
		d.Close()
		return nil, err
	}
	return d, nil
}

func (d *Demuxer) open(path string, paced bool) error {
	options := dictionary("protocol_whitelist", "file", "format_whitelist", containers, "fflags", "+genpts")
	defer options.Free()
	var forced *astiav.InputFormat
	if lower := strings.ToLower(path); strings.HasSuffix(lower, ".jpg") || strings.HasSuffix(lower, ".jpeg") {
		forced = astiav.FindInputFormat("jpeg_pipe") // the usual demuxer reads names as patterns
	}
	if err := d.format.OpenInput("file:"+path, forced, options); err != nil {
		d.format = nil // FFmpeg has freed it
		return err
	}
	// Probing decodes frames. MP4 needs none of that, and Matroska only for the
	// decoding times, which it does not keep.
	if name := d.format.InputFormat().Name(); !strings.HasPrefix(name, "mov") && (paced || !strings.HasPrefix(name, "matroska")) {
		if err := d.format.FindStreamInfo(nil); err != nil {
			return err
		}
	}
	if info, err := os.Stat(path); err == nil && d.format.InputFormat().Name() == "mpegts" {
		if size := info.Size(); size%188 != 0 && size%192 != 0 && size%204 != 0 {
			d.damage = "its last packet is cut short" // FFmpeg drops it in silence
		}
	}
	for _, s := range d.format.Streams() {
		if p := s.CodecParameters(); p.MediaType() == astiav.MediaTypeVideo {
			d.stream, d.Codec, d.ExtraData = s, p.CodecID().Name(), p.ExtraData()
			return d.openFilter()
		}
	}
	return ErrNoVideo
}

func (d *Demuxer) openFilter() (err error) {
	name := cmp.Or(filters[d.Codec], "null")
	if d.filter, err = astiav.AllocBitStreamFilterContext(astiav.FindBitStreamFilterByName(name)); err != nil {
		return err
	}
	if err := d.stream.CodecParameters().Copy(d.filter.InputCodecParameters()); err != nil {
		return err
	}
	return d.filter.Initialize()
}

// Read returns the next packet. At the end of a sound file it returns io.EOF,
// and at the end of a damaged one an error that says what was wrong.
func (d *Demuxer) Read() (Packet, error) {
	complaint, err := explain(d.next)
	if !errors.Is(err, astiav.ErrEof) {
		complaint = "" // parsers also complain of files that merely start mid-stream
	}
	switch d.damage = cmp.Or(d.damage, complaint); {
	case err == nil:
		return d.describe(), nil
	case !errors.Is(err, astiav.ErrEof):
		return Packet{}, err
	case d.damage != "":
		return Packet{}, errors.New(d.damage)
	}
	return Packet{}, io.EOF
}

func (d *Demuxer) next() error {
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

func (d *Demuxer) toTime(t int64) time.Duration {
	return time.Duration(astiav.RescaleQ(t, d.stream.TimeBase(), nanoseconds))
}

func (d *Demuxer) describe() Packet {
	flags := d.packet.Flags()
	p := Packet{
		Data: payload(d.packet), DTS: d.nextDTS, Duration: d.toTime(d.packet.Duration()),
		Key: flags.Has(astiav.PacketFlagKey), Hidden: flags.Has(astiav.PacketFlagDiscard), Corrupt: flags.Has(astiav.PacketFlagCorrupt),
	}
	if p.Duration <= 0 {
		p.Duration = 40 * time.Millisecond
	}
	if dts := d.packet.Dts(); dts != astiav.NoPtsValue {
		p.DTS = d.toTime(dts)
	}
	p.PTS = p.DTS
	if pts := d.packet.Pts(); pts != astiav.NoPtsValue {
		p.PTS = d.toTime(pts)
	}
	if p.Corrupt {
		d.damage = cmp.Or(d.damage, fmt.Sprintf("frame %d is incomplete", d.count+1))
	}
	d.count, d.nextDTS = d.count+1, p.DTS+p.Duration
	return p
}

// Close closes the file.
func (d *Demuxer) Close() {
	if d.filter != nil {
		d.filter.Free()
	}
	d.packet.Free()
	if d.format != nil {
		d.format.CloseInput()
	}
}
