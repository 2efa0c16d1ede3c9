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

// maxCapturedPacket is the size limit that tcpdump itself has.
const maxCapturedPacket = 256 << 10

// captureReorderWait is how long a replay waits for a missing packet. It is short of the silence that ends a stream.
const captureReorderWait = idleTime * 3 / 4

// capture is the input that replays the first RTP video in a .pcap or .pcapng file. It opens no socket, so nothing can
// be sent to an address in the file.
type capture struct {
	path  string
	opt   Options
	stats *counters
	file  *os.File
	pacer pacer
}

// packetReader reads either format of capture.
type packetReader interface {
	ZeroCopyReadPacketData() ([]byte, gopacket.CaptureInfo, error)
	LinkType() layers.LinkType
}

func openCapture(path string, opt Options, stats *counters) (input, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	c := &capture{
		path:  path,
		opt:   opt,
		stats: stats,
		file:  file,
		pacer: pacer{unpaced: opt.Unpaced},
	}
	if _, err := c.readFromStart(); err != nil {
		c.close()
		return nil, err
	}
	return c, nil
}

func (c *capture) close() {
	_ = c.file.Close()
}

// readFromStart checks the file's header, and returns a reader for the packets that it holds now.
func (c *capture) readFromStart() (packetReader, error) {
	size, _ := c.file.Seek(0, io.SeekEnd) // If this fails, the file reads as empty and is refused below.
	c.stats.fileSize.Store(size)
	packets, err := newPacketReader(bufio.NewReader(io.NewSectionReader(c.file, 0, size)))
	if err != nil {
		return nil, fmt.Errorf("%s is not a pcap or pcapng capture (%w): save it again from tcpdump or Wireshark",
			c.path, err)
	}
	return packets, nil
}

func newPacketReader(in *bufio.Reader) (packetReader, error) {
	if isPcapng(in) {
		return newPcapngReader(in)
	}
	r, err := pcapgo.NewReader(in)
	if err != nil {
		return nil, err
	}
	r.SetSnaplen(maxCapturedPacket) // The file's own figure would decide how much pcapgo allocates.
	return r, nil
}

func (c *capture) run(ctx context.Context, sink Sink) error {
	for {
		packets, err := c.readFromStart()
		if err != nil {
			return err
		}
		err = c.play(ctx, packets, sink)
		if err != nil || !c.opt.Loop || ctx.Err() != nil {
			return err
		}
	}
}

// play replays the capture once. Its session runs on the capture's clock, so the frames are the same at any speed. It
// runs ahead of the replay, so that waiting long for a packet delays no frame.
func (c *capture) play(ctx context.Context, packets packetReader, sink Sink) error {
	replay := &replaySink{Sink: sink, ctx: ctx, pacer: &c.pacer}
	c.pacer.markDiscontinuity()
	opt := c.opt
	opt.Reorder = max(opt.Reorder, captureReorderWait)
	s := newSession(opt, replay, c.stats, nil)
	s.rate.disabled = true
	s.settleTime = opt.Reorder
	defragmenter := ip4defrag.NewIPv4Defragmenter()
	var now time.Time
	for {
		data, info, err := packets.ZeroCopyReadPacketData()
		if err != nil {
			s.end()
			c.stats.markFileRead()
			return c.explainEnd(err, replay.frames)
		}
		now = latest(now, info.Timestamp) // The clock never goes back.
		for due := s.deadline(); !due.IsZero() && due.Before(now) && ctx.Err() == nil; due = s.deadline() {
			s.tick(due)
		}
		if ctx.Err() != nil {
			s.end()
			return nil
		}
		c.stats.bytesRead.Add(int64(len(data)))
		payload, from := udpPayload(data, packets.LinkType(), defragmenter, now)
		truncated := info.CaptureLength < info.Length
		if payload != nil && !truncated {
			s.receive(payload, from, now)
		}
	}
}

// explainEnd returns the result of a replay that a read error has ended, after the given number of frames.
func (c *capture) explainEnd(err error, frames int) error {
	switch {
	case !errors.Is(err, io.EOF):
		return fmt.Errorf("%s is truncated or damaged after %d frames (%w): capture or copy it again",
			c.path, frames, err)
	case frames == 0:
		return fmt.Errorf("%s holds no RTP video over UDP in %s: capture whole packets, with tcpdump -s 0",
			c.path, supportedCodecs)
	}
	return nil
}

// replaySink holds each frame back until it is due, and moves its arrival from the capture's clock to this host's.
type replaySink struct {
	Sink
	ctx   context.Context
	pacer *pacer
	// captureTime is the latest arrival so far. A frame that was complete before it has had to wait for an earlier one.
	captureTime time.Time
	frames      int
}

func (r *replaySink) Frame(f Frame) {
	const fallbackGap = 40 * time.Millisecond // This is one frame at 25 frames a second.
	r.frames++
	r.captureTime = latest(f.Arrival, r.captureTime)
	var ok bool
	if f.Arrival, ok = r.pacer.wait(r.ctx, time.Duration(r.captureTime.UnixNano()), fallbackGap); !ok {
		f.Release() // The frame lies beyond the point at which the replay was stopped.
		return
	}
	r.Sink.Frame(f)
}

// udpPayload returns the payload and the source of a captured UDP packet. The payload is nil for any other packet, and
// for an IPv4 fragment that does not complete a datagram.
func udpPayload(
	data []byte, link layers.LinkType, defragmenter *ip4defrag.IPv4Defragmenter, now time.Time,
) (payload []byte, from netip.AddrPort) {
	const fragmentLifetime = time.Second
	decoded := gopacket.NewPacket(data, link, gopacket.Lazy)
	network := decoded.NetworkLayer()
	if network == nil {
		return nil, netip.AddrPort{}
	}
	if ip, ok := network.(*layers.IPv4); ok && isFragment(ip) {
		defragmenter.DiscardOlderThan(now.Add(-fragmentLifetime))
		whole, err := defragmenter.DefragIPv4WithTimestamp(ip, now)
		if err != nil || whole == nil {
			return nil, netip.AddrPort{}
		}
		decoded = gopacket.NewPacket(whole.Payload, whole.NextLayerType(), gopacket.Lazy)
	}
	udp, ok := decoded.Layer(layers.LayerTypeUDP).(*layers.UDP)
	if !ok {
		return nil, netip.AddrPort{}
	}
	host, _ := netip.AddrFromSlice(network.NetworkFlow().Src().Raw())
	return udp.Payload, netip.AddrPortFrom(host, uint16(udp.SrcPort))
}

func isFragment(ip *layers.IPv4) bool {
	return ip.FragOffset != 0 || ip.Flags&layers.IPv4MoreFragments != 0
}
