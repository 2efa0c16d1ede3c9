package rt

import (
	"testing"
	"testing/fstest"
)

func TestTheLimitIsTheTightestThatTheHostHas(t *testing.T) {
	const (
		runtime = "proc/sys/kernel/sched_rt_runtime_us"
		period  = "proc/sys/kernel/sched_rt_period_us"
		release = "proc/sys/kernel/osrelease"
		server  = "sys/kernel/debug/sched/fair_server/cpu3/"
		group   = "sys/fs/cgroup/cpu/robot/"
	)
	for name, c := range map[string]struct {
		files map[string]string
		want  string
	}{
		"the default":    {want: "950ms of every 1s"},
		"a lower one":    {files: map[string]string{runtime: "500000"}, want: "500ms of every 1s"},
		"a short period": {files: map[string]string{runtime: "9000", period: "10000"}, want: "9ms of every 10ms"},
		"none":           {files: map[string]string{runtime: "-1"}, want: "1s of every 1s"},
		"unreadable":     {files: map[string]string{runtime: ""}, want: "950ms of every 1s"},
		"none, but a fair server": {
			files: map[string]string{runtime: "-1", release: "6.12.3-rt"},
			want:  "950ms of every 1s",
		},
		"a fair server that is turned off": {
			files: map[string]string{runtime: "-1", release: "7.0", server + "runtime": "0", server + "period": "1000"},
			want:  "1s of every 1s",
		},
		"a group's": {
			files: map[string]string{
				"proc/self/cgroup":          "4:cpu,cpuacct:/robot\n0::/\n",
				group + "cpu.rt_runtime_us": "30000",
				group + "cpu.rt_period_us":  "100000",
			},
			want: "30ms of every 100ms",
		},
	} {
		root := fstest.MapFS{
			runtime: {Data: []byte("950000\n")},
			period:  {Data: []byte("1000000\n")},
			release: {Data: []byte("6.1.0-18-amd64\n")},
		}
		for file, text := range c.files {
			root[file] = &fstest.MapFile{Data: []byte(text)}
		}
		if got := readLimit(root, []int{3}).String(); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}
