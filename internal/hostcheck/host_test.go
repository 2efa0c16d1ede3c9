package hostcheck

import (
	"slices"
	"strings"
	"testing"
	"time"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/rt"
)

const usualMargin = 10 * time.Millisecond

func flawlessHost() host {
	return host{
		executable:    "/usr/bin/mpsd",
		realtime:      true,
		realtimeLimit: rt.DefaultLimit,
		memoryLocked:  true,
		preemptRT:     true,
		lanes:         []laneProbe{{cpu: 2, p99: 20400 * time.Nanosecond, worst: 85 * time.Microsecond}, {cpu: 3}},
		socketBuffer:  2 << 20,
		ffmpegVersion: "5.1",
	}
}

func TestAFlawlessHostGetsNoAdvice(t *testing.T) {
	h := flawlessHost()
	want := []Finding{
		{Subject: "real-time priority", OK: true, Detail: "yes"},
		{Subject: "real-time limit", OK: true, Detail: "950ms of every 1s"},
		{Subject: "locked memory", OK: true, Detail: "yes"},
		{Subject: "PREEMPT_RT kernel", OK: true, Detail: "yes"},
		{Subject: "wake-up latency, CPU 2", OK: true, Detail: "p99 20µs, worst 85µs in 1000 wake-ups"},
		{Subject: "wake-up latency, CPU 3", OK: true, Detail: "p99 0s, worst 0s in 1000 wake-ups"},
		{Subject: "socket buffers", OK: true, Detail: "2.0 MiB"},
		{Subject: "FFmpeg", OK: true, Detail: "5.1"},
	}
	if got := h.findings(usualMargin); !slices.Equal(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestEachWeaknessGetsItsOwnAdvice(t *testing.T) {
	for _, tc := range []struct {
		subject string
		weaken  func(*host)
		says    string
	}{
		{
			subject: "real-time priority",
			weaken:  func(h *host) { h.realtime = false },
			says:    "sudo setcap cap_sys_nice,cap_ipc_lock+ep /usr/bin/mpsd",
		},
		{subject: "real-time limit", weaken: func(h *host) { h.realtimeLimit.Runtime /= 2 }, says: "475ms of every 1s"},
		{subject: "locked memory", weaken: func(h *host) { h.memoryLocked = false }, says: "no: swapping could stall"},
		{subject: "PREEMPT_RT kernel", weaken: func(h *host) { h.preemptRT = false }, says: "no: the kernel's own"},
		{subject: "wake-up latency, CPU 3", weaken: func(h *host) { h.lanes[1].worst = time.Second }, says: "can miss"},
		{subject: "socket buffers", weaken: func(h *host) { h.socketBuffer-- }, says: "sysctl -w net.core.rmem_max="},
	} {
		t.Run(tc.subject, func(t *testing.T) {
			h := flawlessHost()
			tc.weaken(&h)
			weak := slices.DeleteFunc(h.findings(usualMargin), func(f Finding) bool { return f.OK })
			if len(weak) != 1 || weak[0].Subject != tc.subject || !strings.Contains(weak[0].Detail, tc.says) {
				t.Errorf("got the weaknesses %+v, want only this one, with %q", weak, tc.says)
			}
		})
	}
}

func TestLatencyMustBeBelowHalfTheMarginAndBelowAMillisecond(t *testing.T) {
	const us = time.Microsecond
	for _, tc := range []struct {
		worst, margin time.Duration
		want          bool
	}{
		{worst: 999 * us, margin: usualMargin, want: true},
		{worst: 1000 * us, margin: usualMargin, want: false},
		{worst: 249 * us, margin: 500 * us, want: true},
		{worst: 250 * us, margin: 500 * us, want: false},
		{worst: 0, margin: 0, want: false},
	} {
		if got := judgeLatency(laneProbe{worst: tc.worst}, tc.margin).OK; got != tc.want {
			t.Errorf("a latency of %v is fine for a margin of %v: got %v, want %v", tc.worst, tc.margin, got, tc.want)
		}
	}
}

func TestABadListOfCPUsIsAnErrorAndNoFinding(t *testing.T) {
	findings, _, err := Host(&config.Config{CPUs: "first"})
	if err == nil || len(findings) > 0 {
		t.Errorf("got the findings %+v and the error %v, want only an error", findings, err)
	}
}
