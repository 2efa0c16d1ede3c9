package main

import (
	"encoding"
	"fmt"

	"github.com/spf13/pflag"

	"example.org/mpsd/internal/config"
)

// flags binds the command line to the settings. A name in backquotes is what the
// help shows as the flag's value.
type flags struct {
	*pflag.FlagSet
	cfg        *config.Config
	configFile string
}

// textValue makes a pflag.Value of a setting that can read itself from text.
type textValue struct {
	encoding.TextUnmarshaler
	shown string // as the default; "" for none
}

func (v textValue) Set(s string) error { return v.UnmarshalText([]byte(s)) }
func (v textValue) String() string     { return v.shown }
func (textValue) Type() string         { return "" }

func (f *flags) text(setting encoding.TextUnmarshaler, name, usage string) {
	v := textValue{TextUnmarshaler: setting}
	switch s := setting.(type) {
	case *config.Size: // its default depends on the host
	case *config.Duration:
		if *s != 0 {
			v.shown = s.D().String()
		}
	case fmt.Stringer:
		v.shown = s.String()
	}
	f.Var(v, name, usage)
}

func (f *flags) str(setting *string, name, usage string) { f.StringVar(setting, name, *setting, usage) }

// tasks declares what every command that schedules has.
func (f *flags) tasks() {
	f.StringVar(&f.configFile, "config", "", "read settings from a TOML `FILE`; flags win")
	f.Func("hard", "a synthetic hard task, `COST/PERIOD[@PHASE]`, such as 3ms/30ms; repeatable", f.cfg.AddHard)
	f.text(&f.cfg.Policy, "policy", "`NAME`: mps, mps-paper, mps-slack, cbs or cbs-throttled")
	f.text(&f.cfg.MaxAge, "max-age", "shed frames to keep pictures fresher than this `TIME`; 0 is off")
	f.text(&f.cfg.Duration, "duration", "stop after this `TIME`")
	f.text(&f.cfg.Interval, "interval", "report every `TIME`")
}

func (f *flags) resources() {
	c := f.cfg
	f.str(&c.CPUs, "cpus", "the `LIST` of CPUs that are lanes, such as 0,2-3 (default all allowed)")
	f.text(&c.Memory, "memory", "the total `SIZE` of regions A, B and C (default half the host's memory)")
	f.text(&c.BusBandwidth, "bus-bandwidth", "the memory traffic a second to admit, a `SIZE` (default unlimited)")
	f.text(&c.Margin, "margin", "hard jobs aim to end at least this `TIME` before their deadlines")
	f.IntVar(&c.Threads, "threads", c.Threads, "FFmpeg threads for each stream, `N`, spread over the lanes")
	f.BoolVar(&c.Loop, "loop", c.Loop, "repeat files")
	f.BoolVar(&c.Checksum, "checksum", c.Checksum, "put each picture's MD5 in the frame log")
}

func (f *flags) outputs() {
	f.str(&f.cfg.JSON, "json", "write the summary to `FILE`; - is standard output")
	f.str(&f.cfg.FrameLog, "frame-log", "write a CSV row for each coded frame to `FILE`")
	f.str(&f.cfg.Trace, "trace", "write the schedule to `FILE`, for Perfetto")
}

func (f *flags) services() {
	c := f.cfg
	f.str(&c.Transport, "transport", "of RTSP: `udp|tcp` (default UDP, then TCP)")
	f.str(&c.HTTP, "http", "serve the dashboard and the API on `ADDR`, such as 127.0.0.1:8080; any but loopback needs $MPSD_HTTP_TOKEN")
	f.str(&c.HTTPCert, "http-cert", "serve TLS with this certificate `FILE`")
	f.str(&c.HTTPKey, "http-key", "the `FILE` of its key")
	f.str(&c.MediaDir, "media-dir", "the one `DIR` whose files the API may name as sources")
	f.str(&c.Store, "store", "record streams, events and statistics in `DIR`")
	f.text(&c.StoreMaxAge, "store-max-age", "delete what is older than this `TIME`, such as 30d")
	f.text(&c.StoreMaxSize, "store-max-size", "delete the oldest recordings beyond this `SIZE`")
	f.text(&c.StoreSegment, "store-segment", "start a new file at the first key frame after this `TIME`")
	f.StringVar(&c.Node, "node", c.Node, "this node's `NAME` in a cluster")
	f.Lookup("node").DefValue = ""
	f.str(&c.Cluster, "cluster", "join the NATS server at `URL`")
	f.str(&c.ClusterListen, "cluster-listen", "embed a NATS server on `ADDR`, and join it; any but loopback needs a user and password")
	f.str(&c.ClusterUser, "cluster-user", "log in to NATS as `NAME`, with $MPSD_CLUSTER_PASSWORD")
	f.str(&c.ClusterCreds, "cluster-creds", "log in to NATS with a credentials `FILE`")
	f.str(&c.ClusterCA, "cluster-ca", "trust the authority in `FILE` for NATS over TLS")
	f.str(&c.ClusterCert, "cluster-cert", "this node's certificate `FILE` for NATS, as client or as server")
	f.str(&c.ClusterKey, "cluster-key", "the `FILE` of its key")
}
