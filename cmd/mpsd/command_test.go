package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/spf13/pflag"

	"example.org/mpsd/internal/config"
)

// parsedSettings returns the settings that a command line gives, without running the command.
func parsedSettings(t *testing.T, c *command, args ...string) *config.Config {
	t.Helper()
	f, _, err := c.parse(args)
	must(t, err)
	return f.cfg
}

// checkErrorSays checks that err holds the text, or is nil if the text is empty.
func checkErrorSays(t *testing.T, err error, text string) {
	t.Helper()
	switch {
	case text == "" && err != nil:
		t.Errorf("got the error %q, want none", err)
	case text != "" && (err == nil || !strings.Contains(err.Error(), text)):
		t.Errorf("got the error %v, want one with %q", err, text)
	}
}

func TestAFlagWinsOverTheFileWhichWinsOverTheDefault(t *testing.T) {
	file := writeConfig(t, "duration = '5s'")
	for _, tc := range []struct {
		name string
		args []string
		want time.Duration
	}{
		{name: "the command's default", want: 30 * time.Second},
		{name: "the file", args: []string{"--config", file}, want: 5 * time.Second},
		{name: "a flag after the file", args: []string{"--config", file, "--duration", "7s"}, want: 7 * time.Second},
		{name: "a flag before the file", args: []string{"--duration", "7s", "--config", file}, want: 7 * time.Second},
		{name: "a flag that gives zero", args: []string{"--config", file, "--duration", "0"}, want: 0},
	} {
		t.Run(tc.name, func(t *testing.T) {
			if got := parsedSettings(t, demoCommand(), tc.args...).Duration.D(); got != tc.want {
				t.Errorf("the duration is %v, want %v", got, tc.want)
			}
		})
	}
}

func TestFlagsThatAreNotGivenLeaveTheFilesSettings(t *testing.T) {
	file := writeConfig(t, "store = '/db'\nthreads = 3\nloop = true\nmemory = '1MiB'\npolicy = 'cbs'")
	cfg := parsedSettings(t, runCommand(), "--config", file, "--checksum")
	got := fmt.Sprintln(cfg.Store, cfg.Threads, cfg.Loop, int64(cfg.Memory), cfg.Policy)
	if want := "/db 3 true 1048576 cbs\n"; got != want {
		t.Errorf("got the settings %q, want %q", got, want)
	}
}

func TestARepeatableFlagAddsToTheFileOnlyOnce(t *testing.T) {
	file := writeConfig(t, "[[hard]]\ncost = '1ms'\nperiod = '10ms'")
	cfg := parsedSettings(t, runCommand(), "--hard", "2ms/20ms", "--config", file, "--hard", "3ms/30ms")
	var got []time.Duration
	for _, h := range cfg.Hard {
		got = append(got, h.Cost.D())
	}
	want := []time.Duration{time.Millisecond, 2 * time.Millisecond, 3 * time.Millisecond}
	if !slices.Equal(got, want) {
		t.Errorf("the tasks cost %v, want %v", got, want)
	}
}

func TestASecretInTheEnvironmentWinsOverTheFile(t *testing.T) {
	t.Setenv("MPSD_HTTP_TOKEN", "from-environment")
	cfg := parsedSettings(t, runCommand(), "--config", writeConfig(t, "http_token = 'from-file'"))
	if want := "from-environment"; cfg.HTTPToken != want {
		t.Errorf("the token is %q, want %q", cfg.HTTPToken, want)
	}
}

func TestABadCommandLineSaysWhatIsWrong(t *testing.T) {
	for _, tc := range []struct {
		command *command
		args    string
		says    string
	}{
		{command: runCommand(), args: "--nonsense", says: `unknown flag: --nonsense: see "mpsd help run"`},
		{command: runCommand(), args: "--duration 5", says: `"5" is not a time`},
		{command: runCommand(), args: "--config missing.toml", says: "missing.toml"},
		{command: decodeCommand(), args: "--http :0", says: `unknown flag: --http: see "mpsd help decode"`},
		{command: simulateCommand(), args: "clip.mp4", says: `simulate takes only flags: see "mpsd help simulate"`},
	} {
		t.Run(tc.command.name+" "+tc.args, func(t *testing.T) {
			_, _, err := tc.command.parse(strings.Fields(tc.args))
			checkErrorSays(t, err, tc.says)
		})
	}
}

func TestAskingForHelpReadsNoConfigurationFile(t *testing.T) {
	_, _, err := runCommand().parse([]string{"--config", "missing.toml", "-h"})
	if !errors.Is(err, pflag.ErrHelp) {
		t.Errorf("got the error %v, want %v", err, pflag.ErrHelp)
	}
}

func TestAnUnknownCommandIsShownWithoutAPassword(t *testing.T) {
	for name, shown := range map[string]string{
		"play":                          "play",
		"rtsp://user:secret@camera/one": "rtsp",
		strings.Repeat("x", 50):         strings.Repeat("x", 20),
	} {
		_, err := findCommand(name)
		checkErrorSays(t, err, fmt.Sprintf("unknown command %q: ", shown))
	}
}

func TestTheExitStatusSaysWhoseFaultAnErrorIs(t *testing.T) {
	cause := errors.New("cause")
	for _, tc := range []struct {
		name       string
		err        error
		wantStatus int
		wantLogged error
	}{
		{name: "no error", err: nil, wantStatus: 0},
		{name: "no failure", err: failure(nil), wantStatus: 0},
		{name: "a failure", err: failure(cause), wantStatus: 1, wantLogged: cause},
		{name: "any other error", err: cause, wantStatus: 2, wantLogged: cause},
		{name: "the media process's status", err: exitError{status: 1}, wantStatus: 1},
	} {
		status, logged := exitStatus(tc.err)
		if status != tc.wantStatus || !errors.Is(logged, tc.wantLogged) {
			t.Errorf("%s: got %d and the log %v, want %d and %v", tc.name, status, logged, tc.wantStatus, tc.wantLogged)
		}
	}
}

func TestARunNeedsWorkOrAWayToGetSome(t *testing.T) {
	withStream := writeConfig(t, "[[stream]]\nsource = 'clip.mp4'")
	for args, want := range map[string]bool{
		"":                             false,
		"--duration 1s --loop":         false,
		"--hard 1ms/10ms":              true,
		"--http 127.0.0.1:0":           true,
		"--store db":                   true,
		"--cluster nats://127.0.0.1:1": true,
		"--cluster-listen 127.0.0.1:0": true,
		"--config " + withStream:       true,
	} {
		if got := hasWork(parsedSettings(t, runCommand(), strings.Fields(args)...)); got != want {
			t.Errorf("mpsd run %s has work: got %v, want %v", args, got, want)
		}
	}
}

func TestDecodingTurnsOffTheServicesOfALiveConfiguration(t *testing.T) {
	file := writeConfig(t, "max_age = '1s'\nhttp = ':1'\nstore = 'db'\ncluster = 'nats://a'\ncluster_listen = ':2'")
	cfg := parsedSettings(t, decodeCommand(), "--config", file)
	must(t, configureDecoding(cfg, []string{"clip.mp4"}))
	if !cfg.Unpaced || cfg.MaxAge != 0 {
		t.Errorf("got unpaced = %v and a greatest age of %v, want true and 0", cfg.Unpaced, cfg.MaxAge.D())
	}
	if services := cfg.HTTP + cfg.Store + cfg.Cluster + cfg.ClusterListen; services != "" {
		t.Errorf("got the services %q, want none", services)
	}
}

func TestDecodingNeedsSourcesThatEnd(t *testing.T) {
	for sources, says := range map[string]string{
		"a.mp4 b.pcap":                    "",
		"":                                "name a file to decode",
		"a.mp4 rtp://127.0.0.1:5004":      "rtp://127.0.0.1:5004 is a live source",
		"rtsp://user:secret@127.0.0.1/on": "rtsp://user:xxxxx@127.0.0.1/on is a live source",
	} {
		checkErrorSays(t, configureDecoding(config.Default(), strings.Fields(sources)), says)
	}
}

func TestThePapersRunsDependOnLiveUnlessTheyAreGiven(t *testing.T) {
	for _, tc := range []struct {
		args []string
		live bool
		want int
	}{
		{want: 500},
		{live: true, want: 3},
		{args: []string{"--runs", "7"}, live: true, want: 7},
		{args: []string{"--runs", "0"}, want: 0},
	} {
		f, _, err := paperCommand().parse(tc.args)
		must(t, err)
		request := paperRequest{flags: f, live: tc.live}
		if got := request.runs(); got != tc.want {
			t.Errorf("with %q and live = %v, got %d runs, want %d", tc.args, tc.live, got, tc.want)
		}
	}
}

func TestAnIncompleteExportIsRefusedBeforeTheStoreIsRead(t *testing.T) {
	for _, tc := range []struct{ stream, output, size, says string }{
		{output: "out.mkv", says: "name a stream with --stream"},
		{stream: "gate", says: "a file with -o"},
		{stream: "gate", output: "out.mkv", size: "640", says: "--size is for a still"},
		{stream: "gate", output: "OUT.JPG", size: "wide", says: `"wide"`},
	} {
		request := exportRequest{selection: new(selection), output: tc.output, size: tc.size}
		request.query.Stream = tc.stream
		checkErrorSays(t, request.run(t.Context(), nil, nil), tc.says)
	}
}
