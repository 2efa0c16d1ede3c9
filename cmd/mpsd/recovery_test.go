package main

import (
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"example.org/mpsd/internal/testkit"
)

// hangingFFmpeg is preloaded into mpsd. When the file named by HANG appears, the next decode removes it and never
// returns.
const hangingFFmpeg = `
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdlib.h>
#include <unistd.h>

int avcodec_send_packet(void *context, const void *packet) {
	if (unlink(getenv("HANG")) == 0)
		for (;;)
			pause();
	int (*real)(void *, const void *) = dlsym(RTLD_NEXT, "avcodec_send_packet");
	return real(context, packet);
}`

func TestAStuckDecoderIsReportedAndReplaced(t *testing.T) {
	t.Parallel() // It spends most of its time waiting.
	library := filepath.Join(t.TempDir(), "hang.so")
	source := testkit.WriteFile(t, "hang.c", []byte(hangingFFmpeg))
	runTool(t, "cc", "-shared", "-fPIC", "-o", library, source)
	hang := filepath.Join(t.TempDir(), "hang")
	a := startUnder(t, []string{"env", "LD_PRELOAD=" + library, "HANG=" + hang},
		"run", "cam="+clip("h264.mp4"), "--loop", "--hard", "1ms/300ms",
		"--http", "127.0.0.1:0", "--json", "s.json", "--duration", "2m").ready()
	a.awaitStream("cam", decoded(5))
	a.expect(http.StatusOK, "GET", "/healthz", "")

	must(t, os.WriteFile(hang, nil, 0o644))
	a.awaitLog("stream cam: its decoder has been stuck")
	contains(t, a.expect(http.StatusServiceUnavailable, "GET", "/healthz", ""), "stream cam")
	before := a.awaitStream("cam", decoded(5))
	a.awaitLog("it hung for 10 s")
	a.awaitSuccessor()
	a.awaitStream("cam", decoded(before.Decoded+5))
	a.expect(http.StatusOK, "GET", "/healthz", "")
	if s := a.stop(); s.Restarts != 1 || s.HardMissed() > 0 {
		t.Errorf("%d restarts and %d hard misses, want 1 and 0", s.Restarts, s.HardMissed())
	}
}

func TestARememberedStreamIsOpenedOnceItsPortIsFree(t *testing.T) {
	store := t.TempDir()
	url := rtpURL(t)
	a := serve(t, "--store", store)
	a.expect(http.StatusCreated, "POST", "/api/v1/streams", fmt.Sprintf(`{"name": "cam", "source": %q}`, url))
	a.stop()

	busy, err := net.ListenPacket("udp", strings.TrimPrefix(url, "rtp://"))
	must(t, err)
	a = serve(t, "--store", store)
	contains(t, a.awaitStream("cam", inState("failed")).Error, "already in use")
	must(t, busy.Close())
	a.awaitStream("cam", inState("waiting"))
	a.stop()
}

func TestADeclaredCostThatDoesNotFitFailsNoRun(t *testing.T) {
	settings := writeConfig(t, "[[stream]]\nsource = %q\ncost = '50ms'\nperiod = '40ms'\nmin_quality = 'full'",
		clip("jpeg.mkv"))
	a := start(t, "run", "--config", settings, "--hard", "1ms/100ms", "--json", "s.json").succeed()
	s := a.summary()
	if stream := s.Streams[0]; stream.State != "refused" || stream.DroppedBy["refused"] != 12 || s.Hard[0].Jobs == 0 {
		t.Errorf("%+v %+v %+v", stream, stream.Live, s.Hard)
	}
	contains(t, a.stderr.String(), "stream jpeg: refused: it needs 125.0% of a CPU")
}

func TestEverySignalLossOfABurstIsStored(t *testing.T) {
	const streams = 200
	var settings strings.Builder
	settings.WriteString("[[hard]]\nname = 'alarm'\ncost = '1ms'\nperiod = '100ms'\nsporadic = true\n")
	still := testkit.WriteFile(t, "still.jpg", nil)
	testkit.FFmpeg(t, "-f", "lavfi", "-i", "testsrc2", "-frames:v", "1", "-pix_fmt", "yuvj420p", still)
	for i := range streams {
		fmt.Fprintf(&settings, "[[stream]]\nname = '%d'\nsource = %q\n", i, still)
		settings.WriteString("watch = {signal_loss = '1s', trigger = 'alarm'}\n")
	}
	a := serve(t, "--store", "db", "--config", writeConfig(t, "%s", &settings), "open="+rtpURL(t))
	testkit.Eventually(t, "every alarm", func() bool {
		return strings.Count(a.stderr.String(), "no frame for 1s") == streams
	})
	a.stop()
	if stored := len(search(t, a.path("db"), "--event", "signal_loss").Events); stored != streams {
		t.Errorf("%d of %d events were stored", stored, streams)
	}
}
