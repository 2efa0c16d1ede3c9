package testkit

import (
	"slices"
	"testing"
	"testing/synctest"
)

func TestAFrameListingGivesOneChecksumForEachPicture(t *testing.T) {
	const listing = `#format: frame checksums
#stream#, dts,        pts, duration,     size, hash
0,          0,          0,        1,    28800, 0cc175b9c0f1b6a831c399e269772661
0,          1,          1,        1,    28800, 92eb5ffee6ae2fec3ad71c777531578f
`
	want := []string{"0cc175b9c0f1b6a831c399e269772661", "92eb5ffee6ae2fec3ad71c777531578f"}
	if got := parseFrameMD5(listing); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAFreePortIsEvenAndNeverGivenOutTwice(t *testing.T) {
	seen := map[int]bool{}
	for range 20 {
		port := FreePort(t)
		if port%2 != 0 || seen[port] {
			t.Errorf("got port %d after %v, want a new even one", port, seen)
		}
		seen[port] = true
	}
}

func TestEventuallyPollsUntilTheConditionHolds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		polls := 0
		Eventually(t, "the third poll", func() bool {
			polls++
			return polls >= 3
		})
		if polls != 3 {
			t.Errorf("got %d polls, want 3", polls)
		}
	})
}
