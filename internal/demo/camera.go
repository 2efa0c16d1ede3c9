package demo

import (
	"context"
	"log"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"syscall"
)

// camera is a synthetic scene that an ffmpeg process encodes and sends over RTP.
type camera struct {
	name string
	// scene is a filter graph for ffmpeg's lavfi input.
	scene string
	// encoder is the name of an ffmpeg encoder, followed by its options.
	encoder string
	// watched says whether a change in the picture triggers the alarm.
	watched bool
}

// The cameras each use a different codec.
var cameras = []camera{
	{
		name:    "line",
		scene:   "testsrc2=size=640x360:rate=30",
		encoder: "libx264 -preset ultrafast -tune zerolatency -g 30",
	},
	{
		name:    "yard",
		scene:   "testsrc=size=480x270:rate=25",
		encoder: "mpeg2video -q:v 6 -bf 2",
	},
	{
		name: "tank",
		scene: "life=size=120x68:rate=15:mold=10:life_color=#56b4e9:death_color=#0072b2," +
			"scale=480:272:flags=neighbor",
		encoder: "mjpeg -q:v 8 -huffman default -pix_fmt yuvj420p",
	},
	{
		// A white box appears in this still scene for one second in every eight.
		name: "gate",
		scene: "smptehdbars=size=480x270:rate=25," +
			"drawbox=x=300:y=60:w=90:h=90:c=white:t=fill:enable='between(mod(t,8),3,4)'",
		encoder: "mpeg4 -q:v 6",
		watched: true,
	},
}

// ffmpegArgs returns the arguments with which ffmpeg sends the scene to url in
// real time. The encoder's options come after the common ones, and so override them.
func (c camera) ffmpegArgs(url string) []string {
	return slices.Concat(
		[]string{"-nostdin", "-v", "error"},
		[]string{"-re", "-f", "lavfi", "-i", c.scene},
		[]string{"-threads", "1", "-pix_fmt", "yuv420p"},
		strings.Fields("-c:v "+c.encoder),
		[]string{"-f", "rtp", url},
	)
}

// send runs the camera's ffmpeg until ctx is done.
func (c camera) send(ctx context.Context, url string) {
	runtime.LockOSThread() // Pdeathsig kills the sender when the thread that started it ends.
	cmd := exec.CommandContext(ctx, "ffmpeg", c.ffmpegArgs(url)...)
	cmd.Stderr = os.Stderr
	// In a process group of its own, the sender does not get the terminal's Ctrl-C.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
	err := cmd.Run()
	if ctx.Err() == nil {
		log.Printf("the sender of %s ended: %v", c.name, err)
	}
}
