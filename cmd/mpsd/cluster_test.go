package main

import (
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/testkit"
)

func runsOn(nodes ...string) func(report.Stream) bool {
	return func(s report.Stream) bool { return slices.Contains(nodes, s.Node) && s.Decoded > 0 }
}

func (a *app) awaitNodes(n int) {
	a.t.Helper()
	testkit.Eventually(a.t, "the nodes", func() bool {
		nodes := get[[]report.Node](a, "nodes")
		return len(nodes) == n && nodes[0].State == "up"
	})
}

func TestClusterPlacesMovesAndShows(t *testing.T) {
	cert, key := testkit.Certificate(t)
	t.Setenv("MPSD_CLUSTER_PASSWORD", "sesame")
	address := fmt.Sprint("127.0.0.1:", testkit.FreePort(t))
	// A sporadic task makes a node look loaded without burning anything.
	join := func(name, load string, args ...string) *app {
		return serve(t, append(args, "--node", name, "--cluster-user", "mpsd", "--media-dir", clip(""), "--loop", "--store", "db", "--cpus", oneCPU(),
			"--config", writeConfig(t, "[[hard]]\ncost = %q\nperiod = '100ms'\nsporadic = true", load))...)
	}
	hub := join("hub", "80ms", "--cluster-listen", address, "--cluster-cert", cert, "--cluster-key", key)
	remote := []string{"--cluster", "tls://" + address, "--cluster-ca", cert}
	first, second := join("first", "1ms", remote...), join("second", "40ms", append(remote, "pinned="+rtpURL(t))...)
	hub.awaitNodes(3)
	second.awaitNodes(3)

	second.expect(201, "POST", "/api/v1/streams", `{"name": "cam", "source": "object.mp4", "watch": {"change": true}}`)
	hub.awaitStream("cam", runsOn("first"))
	hub.expect(409, "POST", "/api/v1/streams", `{"name": "cam", "source": "h264.mp4"}`)
	hub.awaitStream("pinned", func(s report.Stream) bool { return s.Node == "second" })
	hub.expect(409, "DELETE", "/api/v1/streams/pinned", "")
	testkit.Eventually(t, "another node's event and recording", func() bool {
		events, recordings := get[[]report.Event](hub, "events?kind=change"), get[[]report.Recording](hub, "recordings")
		return len(events) > 0 && events[0].Node == "first" && len(recordings) > 0 && recordings[0].Node == "first"
	})

	hub.expect(201, "POST", "/api/v1/streams", `{"name": "huge", "source": "h264.mp4", "cost": "50ms", "period": "40ms", "min_quality": "full"}`)
	huge := hub.awaitStream("huge", func(s report.Stream) bool {
		return s.State == "unplaced" && strings.Count(s.Error, "125.0% of a CPU") == 3
	})
	first.expect(204, "DELETE", "/api/v1/streams/"+huge.Name, "")

	killed := time.Now()
	must(t, first.cmd.Process.Signal(syscall.SIGKILL))
	second.awaitStream("cam", runsOn("second"))
	t.Logf("decoding again %v after the kill", time.Since(killed))
	second.stop()
	if s := get[report.Summary](hub, "status?intervals=1"); len(get[[]report.Node](hub, "nodes")) > 2 || len(s.Streams) > 1 {
		t.Errorf("%+v", s.Streams)
	}
	hub.awaitStream("cam", runsOn("hub"))

	t.Setenv("MPSD_CLUSTER_PASSWORD", "wrong")
	stranger := join("stranger", "1ms", append(remote, "own="+clip("h264.mp4"))...)
	stranger.awaitLog("uthorization")
	stranger.awaitStream("own", runsOn("stranger"))
	stranger.stop()
	hub.stop()
}

// The test runs itself again in a new network namespace, and makes a second one
// for the node that gets cut off. They share only a veth pair.
func TestPartition(t *testing.T) {
	if os.Getenv("IN_NAMESPACE") == "" {
		if exec.Command("unshare", "-rnm", "true").Run() != nil {
			t.Skip("cannot make a network namespace")
		}
		cmd := exec.CommandContext(t.Context(), "unshare", "-rnm", "sh", "-ec", `
			mount -t tmpfs none /run; ip link set lo up; ip netns add far
			ip link add near type veth peer name far netns far
			ip addr add 192.0.2.1/24 dev near; ip link set near up
			ip -n far addr add 192.0.2.2/24 dev far; ip -n far link set far up
			IN_NAMESPACE=1 exec "$0" -test.run '^TestPartition$'`, os.Args[0])
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, out)
		}
		return
	}
	nft := func(rules string) {
		if out, err := exec.Command("nft", rules).CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, out)
		}
	}
	t.Setenv("MPSD_CLUSTER_PASSWORD", "sesame")
	common := []string{"--cluster-user", "mpsd", "--media-dir", clip(""), "--loop", "--cpus", oneCPU()}
	near := serve(t, append(common, "--node", "near", "--cluster-listen", "192.0.2.1:4222",
		"--config", writeConfig(t, "[[hard]]\ncost = '50ms'\nperiod = '100ms'\nsporadic = true"))...)
	far := startUnder(t, []string{"ip", "netns", "exec", "far"}, append([]string{"run", "--duration", "2m", "--json", "s.json", "--hard", "1ms/500ms",
		"--node", "far", "--cluster", "nats://192.0.2.1:4222"}, common...)...)
	near.awaitNodes(2)
	near.expect(201, "POST", "/api/v1/streams", `{"name": "cam", "source": "object.mp4", "watch": {"change": true}}`)
	near.awaitStream("cam", runsOn("far"))

	nft("add table inet cut; add chain inet cut in { type filter hook input priority 0; }; add rule inet cut in iifname near drop")
	far.awaitLog("cannot reach NATS")
	near.awaitStream("cam", runsOn("near"))
	events := func() int { return strings.Count(far.stderr.String(), "region changed") }
	before := events()
	testkit.Eventually(t, "an event while cut off", func() bool { return events() > before })

	nft("delete table inet cut")
	far.awaitLog("stream cam now belongs to node near")
	testkit.Eventually(t, "all the far node's events", func() bool {
		all := get[[]report.Event](near, "events?kind=change")
		return len(slices.DeleteFunc(all, func(e report.Event) bool { return e.Node != "far" })) == events()
	})
	if s := far.stop(); len(s.Streams) > 0 || s.HardMissed() > 0 || float64(s.Hard[0].Jobs) < s.Duration/500-1 {
		t.Errorf("%+v", s)
	}
	near.awaitStream("cam", runsOn("near"))
	near.stop()
}

func TestAConfiguredPathIsNotTakenForOneInTheMediaFolder(t *testing.T) {
	setUp := []string{"sh", "-ec", `mkdir media; cp "$1" c.mp4; cp "$2" media/c.mp4; shift 2; exec "$@"`, "sh", clip("h264.mp4"), clip("h265.mp4")}
	a := startUnder(t, setUp, "run", "own=c.mp4", "shared=media/c.mp4", "--media-dir", "media", "--loop",
		"--cluster-listen", "127.0.0.1:0", "--http", "127.0.0.1:0", "--json", "s.json", "--duration", "2m").ready()
	own, shared := a.awaitStream("own", decoded(1)), a.awaitStream("shared", decoded(1))
	if own.Codec != "h264" || shared.Codec != "hevc" || shared.Source != "c.mp4" {
		t.Errorf("%+v %+v", own, shared)
	}
	a.stop()
}
