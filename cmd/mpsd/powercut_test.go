package main

import (
	"os"
	"os/exec"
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
	const shutDown, withNoFlush = 0x8004587d, 2 // EXT4_IOC_SHUTDOWN
	dir, err := os.Open(mountPoint)
	must(t, err)
	defer dir.Close()
	must(t, unix.IoctlSetPointerInt(int(dir.Fd()), shutDown, withNoFlush))
}

func TestAStoreSurvivesAPowerCut(t *testing.T) {
	image, disk := filepath.Join(t.TempDir(), "disk"), t.TempDir()
	mount := func() error { return exec.Command("mount", "-o", "loop", image, disk).Run() }
	if exec.Command("mkfs.ext4", "-q", image, "64M").Run() != nil || mount() != nil {
		t.Skip("cannot mount an ext4 image")
	}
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
	must(t, mount())

	got := testkit.FrameMD5(t, export(t, dir, "cam", "out.mkv"))
	if len(got) < int(indexed) || !slices.Equal(got, testkit.FrameMD5(t, clip("h264.mp4"))[:len(got)]) {
		t.Errorf("%d frames were indexed, and %d are left", indexed, len(got))
	}
	if s := serve(t, "--store", dir, "--media-dir", clip("")).stop(); len(s.Streams) != 1 || s.Store.Error != "" {
		t.Errorf("%+v", s)
	}
}
