package ingest

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/ip4defrag"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
)

const maxCapturedPacket = 256 << 10 // tcpdump's own limit

// capture replays the first RTP video in a .pcap or .pcapng file. It opens no
// socket, so nothing can be sent to an address in the file.
type capture struct {
	path  string
	opt   Options
	stats *counters
	file  *os.File
	pacer pacer
}

type packetReader interface {
	ZeroCopyReadPacketData() ([]byte, gopacket.CaptureInfo, error)
	LinkType() layers.LinkType
}

func openCapture(path string, opt Options, stats *counters) (reader, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	c := &capture{path: path, opt: opt, stats: stats, file: file, pacer: pacer{unpaced: opt.Unpaced}}
	if _, err := c.rewind(); err != nil {
		c.close()
		return nil, err
	}
	return c, nil
}

func (c *capture) close() { _ = c.file.Close() }

func (c *capture) rewind() (r packetReader, err error) {
	size, _ := c.file.Seek(0, io.SeekEnd)
	c.stats.fileSize.Store(size)
	in := bufio.NewReader(io.NewSectionReader(c.file, 0, size))
	if magic, _ := in.Peek(4); string(magic) == "\n\r\r\n" {
		r, err = newNgReader(in)
	} else {
		var classic *pcapgo.Reader
		if classic, err = pcapgo.NewReader(in); err == nil {
			classic.SetSnaplen(maxCapturedPacket)
		}
		r = classic
	}
	if err != nil {
		return nil, fmt.Errorf("%s is not a pcap or pcapng capture (%w): save it again from tcpdump or Wireshark", c.path, err)
	}
	return r, nil
}

func (c *capture) run(ctx context.Context, sink Sink) error {
	for {
		r, err := c.rewind()
		if err == nil {
			err = c.play(ctx, r, sink)
		}
		if err != nil || !c.opt.Loop || ctx.Err() != nil {
			return err
		}
	}
}

// replaySink moves arrivals from the capture's clock to ours.
type replaySink struct {
	Sink
	captured, replayed time.Time // one instant, on each clock
	paced              bool
	frames             int
}

func (s *replaySink) Frame(f Frame) {
	s.frames++
	f.Arrival = s.replayed.Add(f.Arrival.Sub(s.captured))
	if !s.paced {
		f.Arrival = time.Now()
	}
	s.Sink.Frame(f)
}

func (c *capture) play(ctx context.Context, r packetReader, sink Sink) error {
	out := &replaySink{Sink: sink, paced: !c.opt.Unpaced}
	s := newSession(c.opt, out, c.stats, nil)
	s.rate.disabled = true
	advance := func(to time.Time) (more bool) {
		out.captured = to
		out.replayed, more = c.pacer.wait(ctx, time.Duration(to.UnixNano()), 40*time.Millisecond)
		return more
	}
	fragments := ip4defrag.NewIPv4Defragmenter()
	for {
		data, info, err := r.ZeroCopyReadPacketData()
		if err != nil {
			s.end()
			return c.ending(err, out.frames)
		}
		now := latest(info.Timestamp, out.captured)
		for due := s.deadline(); !due.IsZero() && due.Before(now) && advance(latest(due, out.captured)); due = s.deadline() {
			s.tick(due)
		}
		if !advance(now) {
			s.end()
			return nil
		}
		c.stats.bytesRead.Add(int64(len(data)))
		if payload, from := datagram(data, r.LinkType(), fragments, now); payload != nil && info.CaptureLength >= info.Length {
			s.receive(payload, from, now)
		}
	}
}

func (c *capture) ending(err error, frames int) error {
	c.stats.bytesRead.Store(c.stats.fileSize.Load())
	switch {
	case !errors.Is(err, io.EOF):
		return fmt.Errorf("%s is truncated or damaged after %d frames (%w): capture or copy it again", c.path, frames, err)
	case frames == 0:
		return fmt.Errorf("%s holds no RTP video over UDP in %s: capture whole packets, with tcpdump -s 0", c.path, supportedCodecs)
	}
	return nil
}

// datagram returns the UDP payload of a captured packet, or nil.
func datagram(data []byte, link layers.LinkType, fragments *ip4defrag.IPv4Defragmenter, now time.Time) ([]byte, netip.AddrPort) {
	p := gopacket.NewPacket(data, link, gopacket.Lazy)
	network := p.NetworkLayer()
	if ip, ok := network.(*layers.IPv4); ok && (ip.FragOffset != 0 || ip.Flags&layers.IPv4MoreFragments != 0) {
		fragments.DiscardOlderThan(now.Add(-time.Second))
		whole, err := fragments.DefragIPv4WithTimestamp(ip, now)
		if err != nil || whole == nil {
			return nil, netip.AddrPort{}
		}
		p = gopacket.NewPacket(whole.Payload, whole.NextLayerType(), gopacket.Lazy)
	}
	udp, ok := p.Layer(layers.LayerTypeUDP).(*layers.UDP)
	if !ok || network == nil {
		return nil, netip.AddrPort{}
	}
	from, _ := netip.AddrFromSlice(network.NetworkFlow().Src().Raw())
	return udp.Payload, netip.AddrPortFrom(from, uint16(udp.SrcPort))
}
