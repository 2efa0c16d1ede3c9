// Package demo sets up a small plant on loopback: cameras played by ffmpeg,
// control tasks, and an alarm that the video triggers.
package demo

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"sync"
	"syscall"
	"time"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/rt"
)

// DefaultDuration is how long a demo lasts unless told otherwise.
const DefaultDuration = 30 * time.Second

type camera struct {
	name, scene, encoder string
	watched              bool
}

var cameras = []camera{
	{name: "line", scene: "testsrc2=size=640x360:rate=30", encoder: "libx264 -preset ultrafast -tune zerolatency -g 30"},
	{name: "yard", scene: "testsrc=size=480x270:rate=25", encoder: "mpeg2video -q:v 6 -bf 2"},
	{name: "tank", scene: "life=size=120x68:rate=15:mold=10:life_color=#56b4e9:death_color=#0072b2,scale=480:272:flags=neighbor", encoder: "mjpeg -q:v 8 -huffman default -pix_fmt yuvj420p"},
	{name: "gate", scene: "smptehdbars=size=480x270:rate=25,drawbox=x=300:y=60:w=90:h=90:c=white:t=fill:enable='between(mod(t,8),3,4)'", encoder: "mpeg4 -q:v 6", watched: true},
}

// Configure adds the demo's streams and tasks to cfg. The function that it
// returns runs the senders until its context is done.
func Configure(cfg *config.Config) (senders func(context.Context), err error) {
	if _, err := exec.LookPath("ffmpeg"); err != nil {
		return nil, errors.New("the demo needs the ffmpeg program: install it, on Debian with apt-get install ffmpeg")
	}
	const ms = config.Duration(time.Millisecond)
	cfg.Hard = append(cfg.Hard,
		config.Hard{Name: "servo", Cost: 3 * ms, Period: 30 * ms},
		config.Hard{Name: "pump", Cost: 5 * ms, Period: 50 * ms},
		config.Hard{Name: "alarm", Cost: 2 * ms, Period: 100 * ms, Deadline: 30 * ms, Sporadic: true})
	urls := make([]string, len(cameras))
	port := 20000 + 2*rand.IntN(5000)
	for i, c := range cameras {
		for port += 2; !rt.PortIsFree(port) && port < 32000; {
			port += 2
		}
		urls[i] = fmt.Sprint("rtp://127.0.0.1:", port)
		s := config.Stream{Name: c.name, Source: urls[i]}
		if c.watched {
			s.Watch = &config.Watch{Change: new(true), Trigger: "alarm"}
		}
		cfg.Streams = append(cfg.Streams, s)
	}
	if cfg.HTTP == "" {
		cfg.HTTP = "127.0.0.1:8080"
		if !rt.PortIsFree(8080) {
			cfg.HTTP = "127.0.0.1:0"
		}
	}
	return func(ctx context.Context) {
		var all sync.WaitGroup
		for i, c := range cameras {
			all.Go(func() { c.send(ctx, urls[i]) })
		}
		all.Wait()
	}, nil
}

func (c camera) send(ctx context.Context, url string) {
	runtime.LockOSThread() // the sender is killed when this thread ends
	args := append([]string{"-nostdin", "-v", "error", "-re", "-f", "lavfi", "-i", c.scene, "-threads", "1", "-pix_fmt", "yuv420p", "-c:v"}, strings.Fields(c.encoder)...)
	cmd := exec.CommandContext(ctx, "ffmpeg", append(args, "-f", "rtp", url)...)
	cmd.Stderr, cmd.SysProcAttr = os.Stderr, &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
	if err := cmd.Run(); ctx.Err() == nil {
		log.Printf("the sender of %s ended: %v", c.name, err)
	}
}
