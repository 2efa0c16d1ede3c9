package hostcheck

import (
	"strings"
	"testing"
	"testing/fstest"
)

func TestOtherGroupsCanStarveVideo(t *testing.T) {
	const autogroups = "proc/sys/kernel/sched_autogroup_enabled"
	for name, c := range map[string]struct {
		cgroup string
		// files holds the contents of those under the cgroup mount.
		files map[string]string
		ok    bool
		says  string
	}{
		"the packaged service": {
			cgroup: "0::/mpsd.service",
			files: map[string]string{
				"mpsd.service/cpu.weight":     "1000",
				"user.slice/cpu.weight":       "250",
				"machine.slice/cpu.weight":    "5000",
				"machine.slice/cgroup.events": "populated 0\nfrozen 0\n",
			},
			ok:   true,
			says: "80% if all other groups are busy",
		},
		"a weight inside a slice counts only there": {
			cgroup: "0::/system.slice/mpsd.service",
			files: map[string]string{
				"system.slice/mpsd.service/cpu.weight": "900",
				"system.slice/cron.service/cpu.weight": "100",
				"system.slice/cpu.weight":              "100",
				"user.slice/cpu.weight":                "100",
			},
			says: "45% if all other groups are busy: they can starve video",
		},
		"version 1": {
			cgroup: "3:cpu,cpuacct:/a\n0::/b",
			files:  map[string]string{"cpu/a/cpu.shares": "1024", "cpu/b/cpu.shares": "3072", "cpu/cpu.shares": "1024"},
			says:   "25%",
		},
		"a container's quota": {
			cgroup: "0::/",
			files:  map[string]string{"cpu.max": "150000 100000"},
			says:   "may use only 1.50 CPUs",
		},
		"a quota in version 1": {
			cgroup: "1:cpu:/a",
			files:  map[string]string{"cpu/a/cpu.cfs_quota_us": "50000", "cpu/a/cpu.cfs_period_us": "100000"},
			says:   "/a may use only 0.50 CPUs",
		},
		"no controller, so autogroups": {
			cgroup: "0::/user.slice/session-1.scope",
			files:  map[string]string{"user.slice/cpu.max": "max 100000"},
			says:   "other sessions can starve video",
		},
	} {
		root := fstest.MapFS{"proc/self/cgroup": {Data: []byte(c.cgroup)}, autogroups: {Data: []byte("1\n")}}
		for file, text := range c.files {
			root["sys/fs/cgroup/"+file] = &fstest.MapFile{Data: []byte(text)}
		}
		if got := judgeShare(root, 2); got.OK != c.ok || !strings.Contains(got.Detail, c.says) {
			t.Errorf("%s: got %+v, want %q", name, got, c.says)
		}
	}
	if got := judgeShare(fstest.MapFS{}, 2); !got.OK {
		t.Errorf("with no groups at all: got %+v", got)
	}
}
