package main

import (
	"context"
	"math/rand/v2"
	"net"
	"runtime"
	"time"

	"github.com/pion/rtp"

	"example.org/mpsd/internal/rt"
)

const (
	firstPort     = 30000
	ticksPerFrame = 90000 / frameRate
)

func portOf(stream int) int { return firstPort + 2*stream }

// camera sends one stream to loopback, each frame in one burst as ffmpeg does.
// A process of ffmpeg for each would not fit on the senders' CPU.
type camera struct {
	conn   *net.UDPConn
	clip   *clip
	header rtp.Header
	next   int             // frame of the clip
	loss   float64         // of packets
	sent   []time.Duration // each frame's last packet, on the clock of rt.Now
}

func (c *camera) sendFrame(buf []byte) {
	payloads := c.clip.payloads[c.next%clipFrames]
	for i, payload := range payloads {
		c.header.Marker = i == len(payloads)-1
		n, _ := c.header.MarshalTo(buf) // buf is large enough
		c.header.SequenceNumber++
		if c.loss == 0 || rand.Float64() >= c.loss {
			_, _ = c.conn.Write(append(buf[:n], payload...)) // a receiver that is gone loses it
		}
	}
	c.sent = append(c.sent, rt.Now())
	c.next, c.header.Timestamp = c.next+1, c.header.Timestamp+ticksPerFrame
}

func newCameras(n int, from *clip) ([]*camera, error) {
	cameras := make([]*camera, n)
	for i := range cameras {
		conn, err := net.DialUDP("udp", nil, &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: portOf(i)})
		if err != nil {
			return nil, err
		}
		cameras[i] = &camera{conn: conn, clip: from, header: rtp.Header{Version: 2, PayloadType: 96, SSRC: uint32(i + 1)}}
	}
	return cameras, nil
}

// film sends from start until ctx is done, and closes the cameras. Their frames
// and their key frames are spread evenly. It calls before, if not nil, ahead of
// each frame.
func film(ctx context.Context, cameras []*camera, start time.Duration, before func(*camera)) {
	runtime.LockOSThread() // never unlocked, so the thread ends with the goroutine
	rt.Receiver.Apply(0)
	rt.SetTimerSlack(0)
	buf, n := make([]byte, 1500), len(cameras)
	for tick := 0; ctx.Err() == nil; tick++ {
		i, round := tick%n, tick/n
		if wait := start + time.Duration(tick)*period/time.Duration(n) - rt.Now(); wait > 0 {
			rt.Nap(wait)
		}
		if round >= i*groupSize/n {
			if before != nil {
				before(cameras[i])
			}
			cameras[i].sendFrame(buf)
		}
	}
	for _, c := range cameras {
		_ = c.conn.Close()
	}
}
