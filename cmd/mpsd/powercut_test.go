package main

import (
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"example.org/mpsd/internal/report"
	"example.org/mpsd/internal/testkit"
)

// cutPower makes a file system drop all that it has not yet written.
func cutPower(t *testing.T, mountPoint string) {
	t.Helper()
	// Linux calls these EXT4_IOC_SHUTDOWN and EXT4_GOING_FLAGS_NOLOGFLUSH.
	const (
		shutDown    = 0x8004587d
		withNoFlush = 2
	)
	dir, err := os.Open(mountPoint)
	must(t, err)
	defer dir.Close()
	must(t, unix.IoctlSetPointerInt(int(dir.Fd()), shutDown, withNoFlush))
}

func TestAStoreSurvivesAPowerCut(t *testing.T) {
	image := filepath.Join(t.TempDir(), "disk")
	disk := t.TempDir()
	mount := []string{"mount", "-o", "loop", image, disk}
	skipUnlessRuns(t, "install e2fsprogs, and put mkfs.ext4 on the PATH", "mkfs.ext4", "-q", image, "64M")
	skipUnlessRuns(t, "run the tests as root with a loop device, as in a privileged container", mount...)
	t.Cleanup(func() { must(t, unix.Unmount(disk, unix.MNT_DETACH)) })

	dir := filepath.Join(disk, "new", "store")
	a := serve(t, "--store", dir, "--store-segment", "1s", "--media-dir", clip(""))
	a.expect(201, "POST", "/api/v1/streams", `{"name": "cam", "source": "h264.mp4"}`)
	var indexed int64
	testkit.Eventually(t, "two seconds of recording", func() bool {
		indexed = 0
		for _, r := range get[[]report.Recording](a, "recordings") {
			indexed += r.Frames
		}
		return indexed >= 50
	})

	cutPower(t, disk)
	must(t, a.cmd.Process.Signal(syscall.SIGKILL))
	a.wait()
	testkit.Eventually(t, "the disk to be let go", func() bool { return unix.Unmount(disk, 0) == nil })
	runTool(t, mount...)

	got := testkit.FrameMD5(t, export(t, dir, "cam", "out.mkv"))
	if len(got) < int(indexed) {
		t.Errorf("%d frames are left, want at least the %d that were indexed", len(got), indexed)
	}
	if sent := testkit.FrameMD5(t, clip("h264.mp4")); !slices.Equal(got, sent[:len(got)]) {
		t.Errorf("the %d pictures that are left differ from the first ones that were sent", len(got))
	}
	s := serve(t, "--store", dir, "--media-dir", clip("")).stop()
	if len(s.Streams) != 1 || s.Store.Error != "" {
		t.Errorf("the next run has %d streams and the store error %q, want 1 and none", len(s.Streams), s.Store.Error)
	}
}
