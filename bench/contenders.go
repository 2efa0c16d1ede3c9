package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"syscall"
	"time"

	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/rt"
)

// The contenders.
const (
	mpsd      = "mpsd"
	ffmpeg    = "ffmpeg"
	gstreamer = "GStreamer"
	deadline  = "ffmpeg, SCHED_DEADLINE"
	reclaim   = "ffmpeg, SCHED_DEADLINE reclaiming"
)

// shown is a picture that came out of a contender.
type shown struct {
	stream, frame int
	age, cost     time.Duration // the cost is known for mpsd only
}

// receiver is a contender that is running.
type receiver interface {
	pids() []int
	stop(cameras []*camera) ([]shown, *report.Summary, error)
}

// ours is mpsd. With no streams it is the hard load beside a peer.
type ours struct {
	*process
	dir string
}

func (b *bench) startOurs(streams int, args ...string) (*ours, error) {
	args = append([]string{b.binary, "run", "--duration", "15m", "--json", b.path("summary.json"), "--frame-log", b.path("frames.csv")}, args...)
	for i := range streams {
		args = append(args, fmt.Sprintf("%d=rtp://127.0.0.1:%d", i, portOf(i)))
	}
	o := &ours{b.command(b.lane, args...), b.dir}
	return o, o.Start()
}

func (o *ours) pids() []int { return family(o.Process.Pid) }

func (o *ours) stop([]*camera) (pictures []shown, summary *report.Summary, err error) {
	if err := o.end(syscall.SIGINT); err != nil {
		return nil, nil, err
	}
	frames, err := report.ReadFrames(readText(o.dir + "/frames.csv"))
	for _, f := range frames {
		if s := (shown{frame: int(f.Timestamp / ticksPerFrame), age: f.Finish - f.Arrival, cost: f.Cost}); f.Outcome == report.Decoded {
			_, _ = fmt.Sscan(f.Stream, &s.stream) // named by its number
			pictures = append(pictures, s)
		}
	}
	return pictures, summary, errors.Join(err, json.Unmarshal([]byte(readText(o.dir+"/summary.json")), &summary))
}

// peers is a process for each stream. Each writes two rows of every picture's
// number blocks to a pipe, which is read on the senders' CPU.
type peers struct {
	processes []*process
	readers   sync.WaitGroup
	outputs   [][]output
}

type output struct {
	number int
	at     time.Duration
}

const stripWidth = numberBits * numberBlock

func (b *bench) peerCommand(name string, stream int) (string, error) {
	if name == gstreamer {
		return fmt.Sprintf("gst-launch-1.0 -q udpsrc address=127.0.0.1 port=%d buffer-size=4000000 "+
			"caps=application/x-rtp,media=video,encoding-name=H264,clock-rate=90000 ! rtpjitterbuffer latency=0 ! rtph264depay ! "+
			"avdec_h264 max-threads=1 ! videocrop top=8 left=0 right=-1 bottom=-1 ! video/x-raw,width=%d,height=2 ! "+
			"fdsink sync=true qos=true max-lateness=150000000 processing-deadline=0", portOf(stream), stripWidth), nil
	}
	sdp := b.path(fmt.Sprint(stream, ".sdp"))
	text := fmt.Sprintf("v=0\nc=IN IP4 127.0.0.1\nm=video %d RTP/AVP 96\na=rtpmap:96 H264/90000\na=fmtp:96 packetization-mode=1\n", portOf(stream))
	return fmt.Sprintf("ffmpeg -nostdin -v fatal -protocol_whitelist file,udp,rtp -listen_timeout 120 -localaddr 127.0.0.1 -buffer_size 4000000 "+
		"-threads 1 -flags low_delay -probesize 32 -analyzeduration 0 -fpsprobesize 0 -max_delay 0 -i %s -filter_threads 1 -vf crop=%d:2:0:8 "+
		"-fps_mode passthrough -threads 1 -f rawvideo -flush_packets 1 -", sdp, stripWidth), os.WriteFile(sdp, []byte(text), 0o666)
}

func (b *bench) startPeers(name string, streams int) (*peers, error) {
	ps := &peers{outputs: make([][]output, streams)}
	for i := range streams {
		line, err := b.peerCommand(name, i)
		if err != nil {
			return nil, err
		}
		p := b.command(b.lane, strings.Fields(line)...)
		p.Stdout = nil
		pipe, err := p.StdoutPipe()
		if err == nil {
			err = p.Start()
		}
		if err != nil {
			return nil, err
		}
		ps.processes = append(ps.processes, p)
		ps.readers.Go(func() {
			for strip := make([]byte, 3*stripWidth); ; {
				if _, err := io.ReadFull(pipe, strip); err != nil {
					return
				}
				ps.outputs[i] = append(ps.outputs[i], output{readNumber(strip), rt.Now()})
			}
		})
	}
	return ps, nil
}

func (ps *peers) pids() (pids []int) {
	for _, p := range ps.processes {
		pids = append(pids, p.Process.Pid)
	}
	return pids
}

func (ps *peers) stop(cameras []*camera) (pictures []shown, _ *report.Summary, _ error) {
	for _, p := range ps.processes {
		_ = p.Process.Kill()
	}
	for _, p := range ps.processes {
		_ = p.Wait() // it says that it was killed
	}
	ps.readers.Wait()
	for i, c := range cameras {
		seen := map[int]bool{}
		for _, out := range ps.outputs[i] {
			// A picture may beat the sender's own note of the time by a moment.
			frame := out.number
			for frame+clipFrames < len(c.sent) && c.sent[frame+clipFrames] <= out.at+period {
				frame += clipFrames
			}
			if frame < len(c.sent) && c.sent[frame] <= out.at+period && !seen[frame] {
				seen[frame] = true
				pictures = append(pictures, shown{stream: i, frame: frame, age: out.at - c.sent[frame]})
			}
		}
	}
	return pictures, nil, nil
}
