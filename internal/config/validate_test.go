package config

import (
	"strings"
	"testing"

	"example.org/mpsd/internal/testkit"
)

func TestEachSettingIsCheckedAtItsLimits(t *testing.T) {
	const (
		accepted = ""
		stream   = "[[stream]]\nsource = 'a.mp4'\n"
		task     = "[[hard]]\ncost = '1ms'\nperiod = '10ms'\n"
	)
	longestName := strings.Repeat("é", maxName)
	for _, c := range []struct{ text, want string }{
		{text: "interval = '10ms'", want: accepted},
		{text: "interval = '9ms'", want: "under the limit of 10ms"},
		{text: "cost = 'FIXED'", want: accepted},
		{text: "cost = 'normal'", want: "use uniform or fixed"},
		{text: "cost_scale = nan", want: "cost-scale above 0"},
		{text: "runs = 0", want: "runs must be 1 or more"},
		{text: "threads = 16", want: accepted},
		{text: "threads = 17", want: "threads is 17"},
		{text: "threads = 0", want: "threads is 0"},
		{text: "memory = '0'", want: "above zero"},
		{text: "cluster = 'a'\ncluster_listen = 'b'", want: "not both"},
		{text: "http_cert = 'a'", want: "TLS needs both"},
		{text: "cluster_key = 'a'", want: "TLS needs both"},

		{text: strings.Repeat(task, MaxTasks), want: accepted},
		{text: strings.Repeat(task, MaxTasks+1), want: "129 hard tasks"},
		{text: task + task + "name = 'h1'", want: accepted},
		{text: strings.Repeat(task+"name = 'x'\n", 2), want: "two hard tasks"},
		{text: task + "deadline = '11ms'", want: "is not admitted"},

		{text: strings.Repeat(stream+"name = 'x'\n", 2), want: "two streams"},
		{text: stream + "name = '" + longestName + "'", want: accepted},
		{text: stream + "name = '" + longestName + "e'", want: "not a name"},
		{text: stream + "name = '..'", want: "not a name"},
		{text: strings.Repeat("[[stream]]\nsource = '"+longestName+".mp4'\n", 2), want: accepted},
		{text: stream + "sender = '::1'", want: accepted},
		{text: stream + "sender = 'camera'", want: "not an IP address"},
		{text: stream + "weight = 0.001", want: accepted},
		{text: stream + "weight = nan", want: "weight NaN"},
		{text: stream + "threads = -1", want: "threads is -1"},
		{text: stream + "cost = '4ms'", want: "cost and period must both"},
		{text: stream + "pattern = 'ipbb'", want: accepted},
		{text: stream + "pattern = 'PI'", want: "must be I, then"},
		{text: stream + "pattern = 'IXP'", want: "must be I, then"},
		{text: stream + "reorder = '1001ms'", want: "over the limit of 1s"},
		{text: "[[stream]]\nsource = 'mpsd.TOML'", want: "--config"},
		{text: "[[stream]]", want: "needs a source"},

		{text: stream + "watch.region = [0.33334, 0.0, 0.66667, 1.0]", want: accepted},
		{text: stream + "watch.region = [0.0, 0.5, 1.0, 0.6]", want: "watch region"},
		{text: stream + "watch.region = [0.0, 0.0, 0.0, 1.0]", want: "watch region"},
		{text: stream + "watch.threshold = 256.0", want: "from 0 to 255"},
		{text: task + "sporadic = true\n" + stream + "watch.trigger = 'h1'", want: accepted},
		{text: task + stream + "watch.trigger = 'h1'", want: "no sporadic hard task"},
	} {
		cfg := Default()
		testkit.Must(t, cfg.parse(c.text))
		err := cfg.Finish()
		if c.want == accepted && err != nil {
			t.Errorf("%.200q: got %v, want it accepted", c.text, err)
		}
		if c.want != accepted && (err == nil || !strings.Contains(err.Error(), c.want)) {
			t.Errorf("%.200q: got %v, want an error with %q", c.text, err, c.want)
		}
	}
}
