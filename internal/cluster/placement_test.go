package cluster

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"example.org/mpsd/internal/config"
)

// snapshotOf returns a settled snapshot. It wants each stream in owners, which gives the ID of its owner, or "".
func snapshotOf(nodes []heartbeat, owners map[string]string) snapshot {
	s := snapshot{
		nodes:   map[string]heartbeat{},
		wanted:  map[string]entry[config.Stream]{},
		leases:  map[string]entry[lease]{},
		settled: true,
	}
	for _, h := range nodes {
		s.nodes[keyOf(h.Name)] = h
	}
	for stream, owner := range owners {
		s.wanted[keyOf(stream)] = entry[config.Stream]{value: config.Stream{Name: stream}, revision: 1}
		if owner != "" {
			s.leases[keyOf(stream)] = entry[lease]{value: lease{NodeID: owner, NodeName: owner}, revision: 1}
		}
	}
	return s
}

// expectShare checks the streams that a node would claim. The names in want are separated by spaces.
func expectShare(t *testing.T, s snapshot, node string, refused refusals, want string) {
	t.Helper()
	var wantKeys []string
	for name := range strings.FieldsSeq(want) {
		wantKeys = append(wantKeys, keyOf(name))
	}
	if got := s.share(keyOf(node), refused); !slices.Equal(got, wantKeys) {
		t.Errorf("node %s would claim the keys %q, want %q, which are those of %q", node, got, wantKeys, want)
	}
}

func TestAStreamWithNoOwnerGoesToTheNodeWithTheMostSpareCPU(t *testing.T) {
	leaving := beating("a", 2)
	leaving.State = nodeLeaving
	allowsForOne := beating("a", 1.01)
	allowsForOne.Leases = 1

	tests := []struct {
		name         string
		a, b         heartbeat
		owners       map[string]string
		wantA, wantB string
	}{
		{
			name:   "the roomier node",
			a:      beating("a", 1),
			b:      beating("b", 2),
			owners: map[string]string{"p": "", "q": ""},
			wantB:  "p q",
		},
		{
			name:   "equal nodes take turns",
			a:      beating("a", 1),
			b:      beating("b", 1),
			owners: map[string]string{"p": "", "q": "", "r": ""},
			wantA:  "p r",
			wantB:  "q",
		},
		{
			name:   "overloaded nodes still try",
			a:      beating("a", -2),
			b:      beating("b", -1),
			owners: map[string]string{"p": ""},
			wantB:  "p",
		},
		{
			name:   "a lease that is newer than the heartbeat counts as load",
			a:      beating("a", 1.01),
			b:      beating("b", 1),
			owners: map[string]string{"p": "a", "q": ""},
			wantB:  "q",
		},
		{
			name:   "a lease that the heartbeat allows for does not count twice",
			a:      allowsForOne,
			b:      beating("b", 1),
			owners: map[string]string{"p": "a", "q": ""},
			wantA:  "q",
		},
		{
			name:   "a refusal passes the stream on",
			a:      beating("a", 2, "p", "q"),
			b:      beating("b", 1, "q"),
			owners: map[string]string{"p": "", "q": "", "r": ""},
			wantA:  "r",
			wantB:  "p",
		},
		{
			name:   "a node that is leaving takes nothing",
			a:      leaving,
			b:      beating("b", 1),
			owners: map[string]string{"p": ""},
			wantB:  "p",
		},
		{
			name:   "only the streams of a dead node move",
			a:      beating("a", 2),
			b:      beating("b", 0),
			owners: map[string]string{"p": "b", "q": "dead"},
			wantA:  "q",
		},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			s := snapshotOf([]heartbeat{tt.a, tt.b}, tt.owners)
			expectShare(t, s, "a", nil, tt.wantA)
			expectShare(t, s, "b", nil, tt.wantB)
		})
	}
}

func TestANewSessionPresumesNoNodeDead(t *testing.T) {
	s := snapshotOf([]heartbeat{beating("a", 1)}, map[string]string{"p": "silent", "q": ""})
	s.settled = false
	expectShare(t, s, "a", nil, "q")
}

func TestAFreedStreamIsPlacedAndARemovedOneIsNot(t *testing.T) {
	s := snapshotOf([]heartbeat{beating("a", 1), beating("b", 0)}, map[string]string{"p": "", "q": ""})
	s.leases[keyOf("p")] = entry[lease]{value: lease{NodeID: "b"}, revision: 2, deleted: true}
	s.wanted[keyOf("q")] = entry[config.Stream]{revision: 2, deleted: true}
	expectShare(t, s, "a", nil, "p")
}

func TestANodeKeepsToARefusalThatItHasNotAnnouncedYet(t *testing.T) {
	refused := refusals{}
	refused.add(keyOf("p"), "full", time.Time{})
	s := snapshotOf([]heartbeat{beating("a", 1)}, map[string]string{"p": "", "q": ""})
	expectShare(t, s, "a", refused, "q")
}

func TestANodeClaimsAtMost32StreamsInARound(t *testing.T) {
	owners := map[string]string{}
	for i := range 100 {
		owners[fmt.Sprint(i)] = ""
	}
	if got := snapshotOf([]heartbeat{beating("a", 1)}, owners).share(keyOf("a"), nil); len(got) != 32 {
		t.Errorf("the node would claim %d streams, want 32", len(got))
	}
}
