package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"time"

	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/rt"
)

// A contender is a way to receive and decode streams. All but mpsd are called peers.
type contender string

// These are the contenders, by their names in the tables.
const (
	mpsd             contender = "mpsd"
	ffmpeg           contender = "ffmpeg"
	gstreamer        contender = "GStreamer"
	ffmpegDeadline   contender = "ffmpeg, SCHED_DEADLINE"
	ffmpegReclaiming contender = "ffmpeg, SCHED_DEADLINE reclaiming"
)

// picture is a frame that a contender has decoded.
type picture struct {
	// stream is an index into the cameras.
	stream int
	// frame is an index into that camera's sentAt.
	frame int
	// age is the time from the frame's last packet to the picture.
	age time.Duration
	// cost is the CPU time of the decoding. Only mpsd reports it.
	cost time.Duration
	// substream says that the picture is of the camera's smaller rendition.
	substream bool
}

// receiver is a contender that is running.
type receiver interface {
	// pids lists the processes whose CPU time and memory count.
	pids() []int
	// stop ends the processes, and returns what they decoded of the cameras'
	// frames. Only mpsd has a summary.
	stop(cameras []*camera) ([]picture, *report.Summary, error)
}

// mpsdRun is a running mpsd. With no streams, it is the hard load beside a peer.
type mpsdRun struct {
	*process
	summaryPath  string
	frameLogPath string
}

// startMpsd starts an mpsd binary on the lane. Each stream is named by its index.
func (b *bench) startMpsd(binary string, streams int, flags ...string) (*mpsdRun, error) {
	run := &mpsdRun{summaryPath: b.path("summary.json"), frameLogPath: b.path("frames.csv")}
	// The duration outlasts every section, and only limits a run that is never stopped.
	args := []string{binary, "run", "--duration", "15m", "--json", run.summaryPath, "--frame-log", run.frameLogPath}
	args = append(args, flags...)
	for i := range streams {
		args = append(args, fmt.Sprintf("%d=rtp://127.0.0.1:%d", i, portOf(i)))
	}
	run.process = b.command(b.laneCPU, args...)
	return run, run.Start()
}

func (m *mpsdRun) pids() []int { return withChildren(m.Process.Pid) }

func (m *mpsdRun) stop([]*camera) ([]picture, *report.Summary, error) {
	if err := m.signalAndWait(syscall.SIGINT); err != nil {
		return nil, nil, err
	}
	frames, logErr := report.ReadFrames(readText(m.frameLogPath))
	var summary *report.Summary
	summaryErr := json.Unmarshal([]byte(readText(m.summaryPath)), &summary)
	return picturesInLog(frames), summary, errors.Join(logErr, summaryErr)
}

// picturesInLog returns the decoded frames of mpsd's frame log.
func picturesInLog(frames []report.Frame) []picture {
	var pictures []picture
	for _, f := range frames {
		if f.Outcome != report.Decoded {
			continue
		}
		stream, _ := strconv.Atoi(f.Stream) // The name is the index that startMpsd gave.
		pictures = append(pictures, picture{
			stream:    stream,
			frame:     int(f.Timestamp / ticksPerFrame),
			age:       f.Finish - f.Arrival,
			cost:      f.Cost,
			substream: f.Timestamp%ticksPerFrame == substreamTick,
		})
	}
	return pictures
}

// peerRun is a running peer, with a process for each stream. Each process writes
// two rows of every picture's number strip to a pipe, which is read on the senders' CPU.
type peerRun struct {
	processes []*process
	readers   sync.WaitGroup
	// strips has an entry for each stream, which belongs to its reader until that ends.
	strips [][]strip
}

// strip is a picture's number strip that came out of a peer.
type strip struct {
	// number is the picture's place in the clip.
	number int
	// readAt is on the clock of rt.Now.
	readAt time.Duration
}

// stripBytes is the size of two rows of the strip in YUV 4:2:0, which starts with a row of luma.
const stripBytes = 2 * stripWidth * 3 / 2

// gstreamerDecoder returns the elements that receive and decode a stream.
func gstreamerDecoder(port int) []string {
	return []string{
		fmt.Sprintf("udpsrc address=127.0.0.1 port=%d buffer-size=4000000", port) +
			" caps=application/x-rtp,media=video,encoding-name=H264,clock-rate=90000",
		"rtpjitterbuffer latency=0",
		"rtph264depay",
		"avdec_h264 max-threads=1",
	}
}

func gstreamerCommand(port int) []string {
	elements := append(gstreamerDecoder(port),
		"videocrop top=8 left=0 right=-1 bottom=-1",
		fmt.Sprintf("video/x-raw,width=%d,height=2", stripWidth),
		"fdsink sync=true qos=true max-lateness=150000000 processing-deadline=0",
	)
	return strings.Fields("gst-launch-1.0 -q " + strings.Join(elements, " ! "))
}

func ffmpegCommand(sdpPath string) []string {
	return slices.Concat(
		strings.Fields("ffmpeg -nostdin -v fatal"),
		strings.Fields("-protocol_whitelist file,udp,rtp -listen_timeout 120 -localaddr 127.0.0.1"),
		strings.Fields("-buffer_size 4000000 -threads 1 -flags low_delay"),
		strings.Fields("-probesize 32 -analyzeduration 0 -fpsprobesize 0 -max_delay 0"),
		[]string{"-i", sdpPath},
		[]string{"-filter_threads", "1", "-vf", fmt.Sprintf("crop=%d:2:0:8", stripWidth)},
		strings.Fields("-fps_mode passthrough -threads 1 -f rawvideo -flush_packets 1 -"),
	)
}

// sdpFormat describes a camera's stream to ffmpeg. Its verb takes the port.
const sdpFormat = `v=0
c=IN IP4 127.0.0.1
m=video %d RTP/AVP 96
a=rtpmap:96 H264/90000
a=fmtp:96 packetization-mode=1
`

// peerCommand returns the command line with which a peer receives one stream.
// For ffmpeg it also writes the SDP file.
func (b *bench) peerCommand(peer contender, stream int) ([]string, error) {
	if peer == gstreamer {
		return gstreamerCommand(portOf(stream)), nil
	}
	sdpPath, err := b.writeSDP(stream)
	return ffmpegCommand(sdpPath), err
}

func (b *bench) writeSDP(stream int) (path string, err error) {
	path = b.path(fmt.Sprint(stream, ".sdp"))
	return path, os.WriteFile(path, fmt.Appendf(nil, sdpFormat, portOf(stream)), 0o666)
}

func (b *bench) startPeer(peer contender, streams int) (*peerRun, error) {
	run := &peerRun{strips: make([][]strip, streams)}
	for i := range streams {
		args, err := b.peerCommand(peer, i)
		if err != nil {
			return nil, err
		}
		p := b.command(b.laneCPU, args...)
		pipe, err := p.startPiped()
		if err != nil {
			return nil, err
		}
		run.processes = append(run.processes, p)
		run.readers.Go(func() { run.strips[i] = readStrips(pipe) })
	}
	return run, nil
}

// readStrips reads a peer's output to its end.
func readStrips(pipe io.Reader) []strip {
	var strips []strip
	buf := make([]byte, stripBytes)
	for {
		if _, err := io.ReadFull(pipe, buf); err != nil {
			return strips
		}
		strips = append(strips, strip{number: readNumber(buf), readAt: rt.Now()})
	}
}

func (r *peerRun) pids() []int { return pidsOf(r.processes) }

func (r *peerRun) stop(cameras []*camera) ([]picture, *report.Summary, error) {
	killAll(r.processes)
	r.readers.Wait()

	var pictures []picture
	for i, c := range cameras {
		pictures = append(pictures, matchStrips(i, r.strips[i], c.sentAt)...)
	}
	return pictures, nil, nil
}

// matchStrips finds the frame behind each of a stream's strips. The clip loops,
// so that is the latest frame with the strip's number that had been sent by
// then. A frame that a peer puts out twice counts only the first time.
func matchStrips(stream int, strips []strip, sentAt []time.Duration) []picture {
	var pictures []picture
	seen := map[int]bool{}
	for _, s := range strips {
		// A picture may beat the sender's own note of the time by a moment, so a period is allowed for that.
		wasSent := func(frame int) bool { return frame < len(sentAt) && sentAt[frame] <= s.readAt+framePeriod }
		frame := s.number
		for wasSent(frame + clipFrames) {
			frame += clipFrames
		}
		if wasSent(frame) && !seen[frame] {
			seen[frame] = true
			pictures = append(pictures, picture{stream: stream, frame: frame, age: s.readAt - sentAt[frame]})
		}
	}
	return pictures
}
