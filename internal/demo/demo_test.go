package demo

import (
	"slices"
	"strings"
	"testing"

	"example.org/mpsd/internal/admission"
	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/rt"
)

func freeExcept(busy ...int) func(int) bool {
	return func(port int) bool { return !slices.Contains(busy, port) }
}

func TestCamerasGetTheNextFreeEvenPorts(t *testing.T) {
	for _, tc := range []struct {
		name   string
		start  int
		isFree func(int) bool
		want   []string
	}{
		{name: "all are free", start: 20002, isFree: freeExcept(), want: []string{"20002", "20004", "20006"}},
		{
			name:   "busy ports are skipped",
			start:  20002,
			isFree: freeExcept(20002, 20006, 20008),
			want:   []string{"20004", "20010", "20012"},
		},
		{
			name:   "the search ends when none is free",
			start:  30000,
			isFree: func(int) bool { return false },
			want:   []string{"32000", "32002", "32004"},
		},
	} {
		t.Run(tc.name, func(t *testing.T) {
			var want []string
			for _, port := range tc.want {
				want = append(want, "rtp://127.0.0.1:"+port)
			}
			if got := rtpURLs(3, tc.start, tc.isFree); !slices.Equal(got, want) {
				t.Errorf("got %q, want %q", got, want)
			}
		})
	}
}

func TestTheDashboardAvoidsABusyPort(t *testing.T) {
	for busy, want := range map[int]string{8081: "127.0.0.1:8080", 8080: "127.0.0.1:0"} {
		if got := dashboardAddress(freeExcept(busy)); got != want {
			t.Errorf("with port %d busy, the address is %q, want %q", busy, got, want)
		}
	}
}

func TestThePlantIsValidAndFitsOneLane(t *testing.T) {
	cfg := config.Default()
	addPlant(cfg, rtpURLs(len(cameras), firstStartPort, freeExcept()))
	if err := cfg.Finish(); err != nil {
		t.Errorf("the configuration is invalid: %v", err)
	}
	if _, err := admission.New([]int{0}, 0, rt.DefaultLimit).PlaceAll(cfg.Hard); err != nil {
		t.Errorf("the hard tasks do not fit one lane: %v", err)
	}
}

func TestOnlyTheGateTriggersTheAlarm(t *testing.T) {
	cfg := config.Default()
	addPlant(cfg, rtpURLs(len(cameras), firstStartPort, freeExcept()))
	var got []string
	for _, s := range cfg.Streams {
		if s.Watch.WatchesChange() {
			got = append(got, s.Name+" triggers "+s.Watch.Trigger)
		}
	}
	if want := []string{"gate triggers alarm"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestThePlantIsAddedToTheUsersStreamsAndTasks(t *testing.T) {
	cfg := config.Default()
	cfg.Hard = []config.Hard{{Name: "own-task"}}
	cfg.Streams = []config.Stream{{Name: "own-stream", Source: "own"}}
	addPlant(cfg, []string{"a", "b", "c", "d"})

	var got []string
	for _, h := range cfg.Hard {
		got = append(got, h.Name)
	}
	for _, s := range cfg.Streams {
		got = append(got, s.Name+"="+s.Source)
	}
	want := []string{"own-task", "servo", "pump", "alarm", "own-stream=own", "line=a", "yard=b", "tank=c", "gate=d"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAnEncodersOptionsFollowTheCommonOnes(t *testing.T) {
	c := camera{scene: "testsrc", encoder: "mjpeg -pix_fmt yuvj420p"}
	got := c.ffmpegArgs("rtp://127.0.0.1:20002")
	want := strings.Fields("-nostdin -v error -re -f lavfi -i testsrc -threads 1 -pix_fmt yuv420p " +
		"-c:v mjpeg -pix_fmt yuvj420p -f rtp rtp://127.0.0.1:20002")
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAMissingFFmpegIsReportedWithAdvice(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	_, err := Configure(config.Default())
	if err == nil || !strings.Contains(err.Error(), "apt-get install ffmpeg") {
		t.Errorf("got the error %v, want one that says how to install ffmpeg", err)
	}
}
