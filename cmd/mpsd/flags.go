package main

import (
	"encoding"
	"fmt"

	"github.com/spf13/pflag"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/control"
)

// flags binds a command line to the settings, so that parsing a flag changes
// cfg. In a flag's usage text, the name in backquotes is what the help shows as
// the flag's value.
type flags struct {
	*pflag.FlagSet
	cfg *config.Config
	// configFile is the value of --config.
	configFile string
	// reload has no requests unless the command can read that file again.
	reload control.Reload
}

// textValue makes a pflag.Value of a setting that can read itself from text.
type textValue struct {
	setting encoding.TextUnmarshaler
	// shownDefault is the default that the help shows, or "" for none.
	shownDefault string
}

func (v textValue) Set(text string) error { return v.setting.UnmarshalText([]byte(text)) }
func (v textValue) String() string        { return v.shownDefault }
func (textValue) Type() string            { return "" }

// textFlag declares a flag for a setting that can read itself from text. The
// setting's present value is the default.
func (f *flags) textFlag(setting encoding.TextUnmarshaler, name, usage string) {
	value := textValue{setting: setting}
	switch s := setting.(type) {
	case *config.Size:
		// The default of a size depends on the host, so the usage text describes it.
	case *config.Duration:
		if *s != 0 {
			value.shownDefault = s.D().String()
		}
	case fmt.Stringer:
		value.shownDefault = s.String()
	}
	f.Var(value, name, usage)
}

// stringFlag declares a flag whose default is the setting's present value.
func (f *flags) stringFlag(setting *string, name, usage string) {
	f.StringVar(setting, name, *setting, usage)
}

// addLiveFlags declares all the flags of a live run.
func (f *flags) addLiveFlags() {
	f.addSchedulingFlags()
	f.addResourceFlags()
	f.addOutputFlags()
	f.stringFlag(&f.cfg.Transport, "transport", "of RTSP: `udp|tcp|multicast` (default each in turn)")
	f.stringFlag(&f.cfg.Socket, "socket", "lend pictures to local programs on a Unix socket at `PATH`")
	f.addHTTPFlags()
	f.addStoreFlags()
	f.addClusterFlags()
}

// addSchedulingFlags declares the flags that live runs and simulations share.
func (f *flags) addSchedulingFlags() {
	cfg := f.cfg
	f.stringFlag(&f.configFile, "config", "read settings from a TOML `FILE`; flags win")
	f.Func("hard", "a synthetic hard task, `COST/PERIOD[@PHASE]`, such as 3ms/30ms; repeatable", cfg.AddHard)
	f.textFlag(&cfg.Policy, "policy", "`NAME`: mps, mps-paper, mps-slack, cbs or cbs-throttled")
	f.textFlag(&cfg.MaxAge, "max-age", "shed frames to keep pictures fresher than this `TIME`; 0 is off")
	f.textFlag(&cfg.Duration, "duration", "stop after this `TIME`")
	f.textFlag(&cfg.Interval, "interval", "report every `TIME`")
}

func (f *flags) addResourceFlags() {
	cfg := f.cfg
	f.stringFlag(&cfg.CPUs, "cpus", "the `LIST` of CPUs that are lanes, such as 0,2-3 (default all allowed)")
	f.textFlag(&cfg.Memory, "memory", "the total `SIZE` of regions A, B and C (default half the host's memory)")
	f.textFlag(&cfg.BusBandwidth, "bus-bandwidth", "the memory traffic a second to admit, a `SIZE` (default unlimited)")
	f.textFlag(&cfg.Margin, "margin", "hard jobs aim to end at least this `TIME` before their deadlines")
	f.IntVar(&cfg.Threads, "threads", cfg.Threads, "FFmpeg threads for each stream, `N`, spread over the lanes")
	f.BoolVar(&cfg.Loop, "loop", cfg.Loop, "repeat files")
	f.BoolVar(&cfg.Checksum, "checksum", cfg.Checksum, "put each picture's MD5 in the frame log")
}

func (f *flags) addOutputFlags() {
	cfg := f.cfg
	f.stringFlag(&cfg.JSON, "json", "write the summary to `FILE`; - is standard output")
	f.stringFlag(&cfg.FrameLog, "frame-log", "write a CSV row for each coded frame to `FILE`")
	f.stringFlag(&cfg.Trace, "trace", "write the schedule to `FILE`, for Perfetto")
}

func (f *flags) addHTTPFlags() {
	cfg := f.cfg
	f.stringFlag(&cfg.HTTP, "http",
		"serve the dashboard and the API on `ADDR`, such as 127.0.0.1:8080; any but loopback needs $MPSD_HTTP_TOKEN")
	f.stringFlag(&cfg.HTTPCert, "http-cert", "serve TLS with this certificate `FILE`")
	f.stringFlag(&cfg.HTTPKey, "http-key", "the `FILE` of its key")
	f.stringFlag(&cfg.MediaDir, "media-dir", "the one `DIR` whose files the API may name as sources")
	f.BoolVar(&cfg.AllowHTTPSources, "allow-http-sources", cfg.AllowHTTPSources,
		"let the API name http:// and https:// sources")
}

func (f *flags) addStoreFlags() {
	cfg := f.cfg
	f.stringFlag(&cfg.Store, "store", "record streams, events and statistics in `DIR`")
	f.textFlag(&cfg.StoreMaxAge, "store-max-age", "delete what is older than this `TIME`, such as 30d")
	f.textFlag(&cfg.StoreMaxSize, "store-max-size", "delete the oldest recordings beyond this `SIZE`")
	f.textFlag(&cfg.StoreSegment, "store-segment", "start a new file at the first key frame after this `TIME`")
}

func (f *flags) addClusterFlags() {
	cfg := f.cfg
	f.stringFlag(&cfg.Node, "node", "this node's `NAME` in a cluster")
	f.Lookup("node").DefValue = "" // The default is the host's name, which must not end up in the manual page.
	f.stringFlag(&cfg.Cluster, "cluster", "join the NATS server at `URL`")
	f.stringFlag(&cfg.ClusterListen, "cluster-listen",
		"embed a NATS server on `ADDR`, and join it; any but loopback needs a user and password")
	f.stringFlag(&cfg.ClusterUser, "cluster-user", "log in to NATS as `NAME`, with $MPSD_CLUSTER_PASSWORD")
	f.stringFlag(&cfg.ClusterCreds, "cluster-creds", "log in to NATS with a credentials `FILE`")
	f.stringFlag(&cfg.ClusterCA, "cluster-ca", "trust the authority in `FILE` for NATS over TLS")
	f.stringFlag(&cfg.ClusterCert, "cluster-cert", "this node's certificate `FILE` for NATS, as client or as server")
	f.stringFlag(&cfg.ClusterKey, "cluster-key", "the `FILE` of its key")
}

// addRandomCostFlags declares the flags of the commands that repeat a run with
// random frame costs. Each of them describes --runs in its own way.
func (f *flags) addRandomCostFlags(runsUsage string) {
	cfg := f.cfg
	f.Float64Var(&cfg.CostScale, "cost-scale", cfg.CostScale,
		"multiply true frame costs by this `FACTOR`; budgets stay as declared")
	f.Uint64Var(&cfg.Seed, "seed", cfg.Seed, "the first run's seed, `N`; a seed gives every policy the same costs")
	f.IntVar(&cfg.Runs, "runs", cfg.Runs, runsUsage)
}
