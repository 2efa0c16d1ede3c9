package main

import (
	"context"
	"io"
	"math/rand/v2"
	"net"
	"runtime"
	"time"

	"github.com/pion/rtp"

	"example.org/mpsd/internal/rt"
)

const (
	firstPort = 30000
	// ticksPerFrame is the step of the RTP timestamp, whose clock runs at 90 kHz for video.
	ticksPerFrame = 90000 / frameRate
	// maxPacket is the size of a buffer that holds an RTP header and any payload.
	maxPacket = 1500
)

// portOf returns a stream's RTP port. The odd port after it is left for RTCP.
func portOf(stream int) int { return firstPort + 2*stream }

// camera sends one stream to loopback, each frame in one burst as ffmpeg does.
// A process of ffmpeg for each stream would not fit on the senders' CPU.
type camera struct {
	conn io.WriteCloser
	clip *clip
	// header is that of the next packet.
	header rtp.Header
	// nextFrame is the frame to send next. It counts on when the clip loops.
	nextFrame int
	// loss is the fraction of packets that are left out.
	loss float64
	// sentAt has the time of each frame's last packet, on the clock of rt.Now.
	sentAt []time.Duration
	// substream, if not nil, sends each frame in a smaller rendition too.
	substream *camera
}

func newCameras(n int, from *clip) (cameras []*camera, err error) {
	cameras = make([]*camera, n)
	for i := range cameras {
		if cameras[i], err = newCamera(i, from); err != nil {
			return nil, err
		}
	}
	return cameras, nil
}

func newCamera(stream int, from *clip) (*camera, error) {
	conn, err := net.DialUDP("udp", nil, &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: portOf(stream)})
	if err != nil {
		return nil, err
	}
	header := rtp.Header{Version: 2, PayloadType: 96, SSRC: uint32(stream + 1)}
	return &camera{conn: conn, clip: from, header: header}, nil
}

// sendFrame sends the next frame. It builds each packet in buf, which must hold maxPacket bytes.
func (c *camera) sendFrame(buf []byte) {
	payloads := c.clip.frames[c.nextFrame%clipFrames]
	for i, payload := range payloads {
		c.header.Marker = i == len(payloads)-1
		headerSize, _ := c.header.MarshalTo(buf) // It fails only if buf is too short.
		c.header.SequenceNumber++
		lost := c.loss > 0 && rand.Float64() < c.loss
		if !lost {
			_, _ = c.conn.Write(append(buf[:headerSize], payload...)) // A receiver that is gone just loses it.
		}
	}
	c.sentAt = append(c.sentAt, rt.Now())
	c.nextFrame++
	c.header.Timestamp += ticksPerFrame
	if c.substream != nil {
		c.substream.loss = c.loss
		c.substream.sendFrame(buf)
	}
}

// restart makes the camera begin a new RTP stream from the top of its clip, as after a reboot.
func (c *camera) restart(random *rand.Rand) {
	c.header.SSRC = random.Uint32()
	c.header.SequenceNumber = uint16(random.Uint32())
	c.header.Timestamp = random.Uint32()
	c.nextFrame = 0
}

// sendSlot is a turn of one camera to send a frame.
type sendSlot struct {
	camera int
	// offset is the time of the turn, from the start of the sending.
	offset time.Duration
	// idle says that the camera has not begun yet, and lets its turn pass.
	idle bool
}

// nthSlot returns the nth turn among some cameras. They take turns at even steps
// through each frame period, which spreads their frames. They also begin at even
// steps through the first group of pictures, which spreads their key frames.
func nthSlot(n, cameras, groupSize int) sendSlot {
	camera := n % cameras
	round := n / cameras
	firstRound := camera * groupSize / cameras
	return sendSlot{
		camera: camera,
		offset: time.Duration(n) * framePeriod / time.Duration(cameras),
		idle:   round < firstRound,
	}
}

// sendStreams sends from start until ctx is done, and then closes the cameras.
// It calls beforeFrame, if that is not nil, ahead of each frame.
//
// It needs a goroutine of its own. It never unlocks the thread, so that the
// thread, with its raised priority, ends with that goroutine.
func sendStreams(ctx context.Context, cameras []*camera, start time.Duration, beforeFrame func(*camera)) {
	runtime.LockOSThread()
	rt.Receiver.Apply(0)
	rt.SetTimerSlack(0)
	buf := make([]byte, maxPacket)
	for n := 0; ctx.Err() == nil; n++ {
		slot := nthSlot(n, len(cameras), cameras[0].clip.groupSize)
		if wait := start + slot.offset - rt.Now(); wait > 0 {
			rt.Nap(wait)
		}
		if slot.idle {
			continue
		}
		c := cameras[slot.camera]
		if beforeFrame != nil {
			beforeFrame(c)
		}
		c.sendFrame(buf)
	}
	for _, c := range cameras {
		_ = c.conn.Close()
		if c.substream != nil {
			_ = c.substream.conn.Close()
		}
	}
}
