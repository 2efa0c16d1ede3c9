package cluster

import (
	"testing"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/testkit"
)

// This is the one test that runs the nodes' own loops, and so takes real time.
func TestAStreamAndAnEventPassFromOneNodeToAnother(t *testing.T) {
	url := startNATS(t).server.ClientURL()
	join := func(host *fakeHost, seeds ...config.Stream) *Node {
		n, err := Join(Options{Connection: Connection{URL: url}, ID: host.name, Seeds: seeds, Log: t.Logf}, host)
		testkit.Must(t, err)
		t.Cleanup(n.Close)
		return n
	}
	hostA := &fakeHost{name: "a"}
	a := join(hostA, cam)
	testkit.Eventually(t, "a to run its seed", func() bool { return len(hostA.Running()) == 1 })

	hostB := &fakeHost{name: "b"}
	b := join(hostB)
	a.Publish(report.Event{ID: "e1"})
	testkit.Eventually(t, "b to have the event", func() bool { return len(b.Events()) == 1 })

	a.Leave()
	testkit.Eventually(t, "b to take the stream", func() bool { return len(hostB.Running()) == 1 })
}
