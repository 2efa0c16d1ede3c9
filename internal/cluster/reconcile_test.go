package cluster

import (
	"errors"
	"testing"
	"time"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/testkit"
)

// expectCam checks whether cam runs on a session's node, and which node NATS has as its owner.
func expectCam(t *testing.T, s *session, wantRunning bool, wantOwner string) {
	t.Helper()
	running := len(s.host.Running()) > 0
	owner := read[lease](t, s.leases.kv, cam.Name).NodeID
	if running != wantRunning || owner != wantOwner {
		t.Errorf("running is %v and the owner is %q, want %v and %q", running, owner, wantRunning, wantOwner)
	}
}

// The node under test is a. Node b is alive but has less spare CPU, and any other is dead.
func TestOneRoundBringsAStreamAndItsLeaseIntoAgreement(t *testing.T) {
	tests := []struct {
		name        string
		running     bool
		owner       string
		wantRunning bool
		wantOwner   string
	}{
		{name: "claims a free stream", wantRunning: true, wantOwner: "a"},
		{name: "claims a dead node's stream", owner: "dead", wantRunning: true, wantOwner: "a"},
		{name: "leaves a live node's stream", owner: "b", wantOwner: "b"},
		{name: "frees a lease that it does not use", owner: "a"},
		{name: "keeps its own stream", running: true, owner: "a", wantRunning: true, wantOwner: "a"},
		{name: "leases what it runs", running: true, wantRunning: true, wantOwner: "a"},
		{name: "leases what it runs from a dead node", running: true, owner: "dead", wantRunning: true, wantOwner: "a"},
		{name: "yields to a live owner", running: true, owner: "b", wantOwner: "b"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			c := startNATS(t)
			host := &fakeHost{name: "a", spareCPU: 2}
			if tt.running {
				host.running = []config.Stream{cam}
			}
			if tt.owner != "" {
				write(t, c, leasesBucket, cam.Name, lease{NodeID: tt.owner})
			}
			write(t, c, nodesBucket, "b", beating("b", 1))
			s := openSteppedSession(t, c, host, cam)
			s.began = time.Time{} // The session has long been settled.

			testkit.Must(t, s.reconcile(t.Context()))
			expectCam(t, s, tt.wantRunning, tt.wantOwner)
		})
	}
}

func TestAStreamStopsInOneRoundAndLosesItsLeaseInTheNext(t *testing.T) {
	tests := []struct {
		name        string
		cause       func(t *testing.T, s *session, host *fakeHost)
		wantRefusal string
	}{
		{
			name: "removed",
			cause: func(t *testing.T, s *session, _ *fakeHost) {
				_, err := s.RemoveStream(t.Context(), cam.Name)
				testkit.Must(t, err)
			},
		},
		{
			name: "changed",
			cause: func(t *testing.T, s *session, _ *fakeHost) {
				changed := cam
				changed.Loop = true
				testkit.Must(t, s.wanted.put(t.Context(), keyOf(cam.Name), changed))
			},
		},
		{
			name:        "refused after measuring",
			cause:       func(_ *testing.T, _ *session, host *fakeHost) { host.refusal = "too costly" },
			wantRefusal: "too costly",
		},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			host := &fakeHost{name: "a"}
			s := openSteppedSession(t, startNATS(t), host, cam)
			testkit.Must(t, s.reconcile(t.Context()))
			expectCam(t, s, true, "a")

			tt.cause(t, s, host)
			testkit.Must(t, s.reconcile(t.Context()))
			expectCam(t, s, false, "a")
			testkit.Must(t, s.reconcile(t.Context()))
			expectCam(t, s, false, "")
			expectAnnouncedRefusal(t, s, tt.wantRefusal)
		})
	}
}

// expectAnnouncedRefusal sends a heartbeat, and checks the reason that it gives for refusing cam.
func expectAnnouncedRefusal(t *testing.T, s *session, want string) {
	t.Helper()
	testkit.Must(t, s.sendHeartbeat(t.Context()))
	if got := read[heartbeat](t, s.nodes.kv, s.opt.ID).Refusals[keyOf(cam.Name)]; got != want {
		t.Errorf("the heartbeat gives the refusal %q, want %q", got, want)
	}
}

func TestAStreamThatCannotStartIsFreedAndNotClaimedAgain(t *testing.T) {
	s := openSteppedSession(t, startNATS(t), &fakeHost{name: "a", startErr: errors.New("no such file")}, cam)
	for range 3 {
		testkit.Must(t, s.reconcile(t.Context()))
	}
	expectCam(t, s, false, "")
	expectAnnouncedRefusal(t, s, "no such file")
}

func TestARunningStreamIsPutBackIfNATSHasLostIt(t *testing.T) {
	s := openSteppedSession(t, startNATS(t), &fakeHost{name: "a", running: []config.Stream{cam}})
	testkit.Must(t, s.reconcile(t.Context()))
	if got := read[config.Stream](t, s.wanted.kv, cam.Name); got.Source != cam.Source {
		t.Errorf("NATS wants %+v, want %+v", got, cam)
	}
	testkit.Must(t, s.reconcile(t.Context()))
	expectCam(t, s, true, "a")
}

func TestOfTwoNodesThatClaimAStreamOnlyTheFirstStartsIt(t *testing.T) {
	c := startNATS(t)
	a := openSteppedSession(t, c, &fakeHost{name: "a"})
	b := openSteppedSession(t, c, &fakeHost{name: "b"})
	var free entry[lease]
	testkit.Must(t, a.claim(t.Context(), cam, free))
	if err := b.claim(t.Context(), cam, free); !errors.Is(err, errConflict) {
		t.Errorf("the second claim gave %v, want errConflict", err)
	}
	expectCam(t, a, true, "a")
	expectCam(t, b, false, "a")

	// Even if its own mirror has missed a's heartbeats, b must ask NATS and find a alive.
	testkit.Must(t, b.claim(t.Context(), cam, a.leases.get(keyOf(cam.Name))))
	expectCam(t, b, false, "a")
}

func TestALeavingNodeWaitsOnlyForAStreamThatAnotherCouldTake(t *testing.T) {
	tests := []struct {
		name  string
		other heartbeat
		owner string
		want  bool
	}{
		{name: "not taken yet", other: beating("b", 1), want: true},
		{name: "taken", other: beating("b", 1), owner: "b"},
		{name: "refused", other: beating("b", 1, cam.Name)},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			c := startNATS(t)
			write(t, c, nodesBucket, "b", tt.other)
			if tt.owner != "" {
				write(t, c, leasesBucket, cam.Name, lease{NodeID: tt.owner})
			}
			s := openSteppedSession(t, c, &fakeHost{name: "a"})
			s.state = nodeLeaving
			testkit.Must(t, s.sendHeartbeat(t.Context()))
			if got := s.awaitsNewOwner([]string{keyOf(cam.Name)}); got != tt.want {
				t.Errorf("awaitsNewOwner is %v, want %v", got, tt.want)
			}
		})
	}
}

func TestAHandOverFreesTheLeasesButStopsNoStream(t *testing.T) {
	s := openSteppedSession(t, startNATS(t), &fakeHost{name: "a"}, cam)
	testkit.Must(t, s.reconcile(t.Context()))
	s.handOver(t.Context())
	expectCam(t, s, true, "")
	if got := read[heartbeat](t, s.nodes.kv, "a"); got.Name != "" {
		t.Errorf("the node's heartbeat is still %+v, want none", got)
	}
}
