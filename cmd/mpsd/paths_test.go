package main

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"
)

func TestPathsThatAreNotUTF8ReachEveryMediaProcess(t *testing.T) {
	media := filepath.Join(t.TempDir(), "vid\xe9os")
	must(t, os.Mkdir(media, 0o755))
	video, err := os.ReadFile(clip("h264.mp4"))
	must(t, err)
	for _, name := range []string{"entr\xe9e.mp4", "plain.mp4"} {
		must(t, os.WriteFile(filepath.Join(media, name), video, 0o644))
	}
	store := filepath.Join(media, "d\xe9p\xf4t")

	source := filepath.Join(media, "entr\xe9e.mp4")
	a := serve(t, "configured="+source, "--loop", "--media-dir", media, "--store", store)
	a.expect(201, "POST", "/api/v1/streams", `{"name": "added", "source": "plain.mp4"}`)
	a.awaitStream("configured", decoded(1))
	must(t, syscall.Kill(a.children()[0], syscall.SIGKILL))
	a.awaitSuccessor()
	for _, name := range []string{"configured", "added"} {
		a.awaitStream(name, inState("running"))
	}
	a.stop()
	if len(search(t, store).Recordings) == 0 {
		t.Error("the store that was named holds no recording")
	}
}
