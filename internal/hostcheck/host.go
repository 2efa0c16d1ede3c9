// Package hostcheck finds out what a host can guarantee, and whether a
// configuration would be admitted on it.
package hostcheck

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"strings"
	"sync"
	"time"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/av"
	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/rt"
)

const (
	wakeUps   = 1000
	wakeEvery = time.Millisecond
)

// Finding is one line of the result.
type Finding struct {
	Subject string `json:"subject"`
	OK      bool   `json:"ok"`
	Detail  string `json:"detail"`
}

// Host measures the host. It takes about a second.
func Host(cfg *config.Config) (findings []Finding, realtime bool, err error) {
	cpus, err := cfg.Lanes()
	if err != nil {
		return nil, false, err
	}
	probes := make([]probe, len(cpus))
	var threads sync.WaitGroup
	rt.PrepareProcess(len(cpus))
	for i, cpu := range cpus {
		threads.Go(func() { probes[i].run(cpu) })
	}
	threads.Wait()

	add := func(subject string, ok bool, detail, advice string) {
		if !ok {
			detail += advice
		}
		findings = append(findings, Finding{subject, ok, detail})
	}
	self, _ := os.Executable()
	realtime = probes[0].realtime
	add("real-time priority", realtime, yesNo(realtime), ": deadlines are best effort; run as root, or: sudo setcap cap_sys_nice,cap_ipc_lock+ep "+self)
	locked := rt.LockMemory()
	add("locked memory", locked, yesNo(locked), ": swapping could stall a hard task; grant CAP_IPC_LOCK, or turn swap off")
	preempt := readLine("/sys/kernel/realtime") == "1"
	add("PREEMPT_RT kernel", preempt, yesNo(preempt), ": the kernel's own latency has no bound")
	for i := range probes {
		p := &probes[i]
		err = errors.Join(err, p.err)
		worst := p.latency.Max().Round(time.Microsecond)
		add(fmt.Sprint("wake-up latency, CPU ", cpus[i]), worst < cfg.Margin.D()/2 && worst < time.Millisecond,
			fmt.Sprintf("p99 %v, worst %v in %d wake-ups", p.latency.Quantile(0.99).Round(time.Microsecond), worst, wakeUps),
			": a hard job with less slack than that can miss")
	}
	buffer := rt.SocketBuffer(ingest.SocketBuffer)
	add("socket buffers", buffer >= 2<<20, config.Size(buffer).String(), fmt.Sprintf(": large key frames may be dropped; run sysctl -w net.core.rmem_max=%d", ingest.SocketBuffer))
	add("FFmpeg", true, av.Version(), "")
	return findings, realtime, err
}

func yesNo(b bool) string {
	if b {
		return "yes"
	}
	return "no"
}

func readLine(path string) string {
	text, _ := os.ReadFile(path) // a missing file says no
	return strings.TrimSpace(string(text))
}

// probe sleeps and wakes as a dispatcher does.
type probe struct {
	latency  rt.Histogram
	realtime bool
	err      error
}

func (p *probe) run(cpu int) {
	runtime.LockOSThread() // never unlocked, so the thread ends with the goroutine
	if p.err = rt.Pin(0, cpu); p.err != nil {
		return
	}
	p.realtime = rt.BecomeDispatcher()
	var bell rt.EventCount
	rt.RunUnpreempted(func() {
		for range wakeUps {
			until := rt.Now() + wakeEvery
			bell.WaitUntil(0, until)
			p.latency.Add(rt.Now() - until)
		}
	})
}
