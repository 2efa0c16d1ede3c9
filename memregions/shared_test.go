package memregions_test

import (
	"errors"
	"testing"

	"golang.org/x/sys/unix"

	"example.org/mpsd/internal/testkit"
	"example.org/mpsd/memregions"
)

func TestASharedBlockCanOnlyBeRead(t *testing.T) {
	blocks, err := memregions.New(16*mib).ReserveShared(1, mib)
	testkit.Must(t, err)
	defer blocks[0].Release()
	fd := int(blocks[0].File().Fd())
	view, err := unix.Mmap(fd, 0, mib, unix.PROT_READ, unix.MAP_SHARED)
	testkit.Must(t, err)
	blocks[0].Bytes()[7] = 42
	if view[7] != 42 {
		t.Errorf("a second mapping has %d, want 42", view[7])
	}

	_, writeErr := unix.Pwrite(fd, []byte{1}, 0)
	_, mapErr := unix.Mmap(fd, 0, mib, unix.PROT_WRITE, unix.MAP_SHARED)
	for what, err := range map[string]error{
		"write":          writeErr,
		"map writable":   mapErr,
		"make writable":  unix.Mprotect(view, unix.PROT_WRITE),
		"shrink":         unix.Ftruncate(fd, 0),
		"grow":           unix.Ftruncate(fd, 2*mib),
		"punch holes in": unix.Fallocate(fd, unix.FALLOC_FL_PUNCH_HOLE|unix.FALLOC_FL_KEEP_SIZE, 0, mib),
	} {
		if err == nil {
			t.Errorf("a holder of the file can %s it", what)
		}
	}
	testkit.Must(t, unix.Munmap(view))
}

func TestSharedBlocksComeTogetherAndGoAlone(t *testing.T) {
	r := memregions.New(16 * mib)
	_, err := r.ReserveShared(5, 3*mib)
	if short, ok := errors.AsType[*memregions.ShortError](err); !ok || short.Need != 15*mib {
		t.Fatalf("got %v, want a shortage for all 15 MiB", err)
	}
	blocks, err := r.ReserveShared(4, 3*mib)
	testkit.Must(t, err)
	if offset, inside := blocks[1].Offset(blocks[1].Bytes()[9:]); offset != 9 || !inside {
		t.Errorf("a block finds its own byte 9 at %d, %v", offset, inside)
	}
	if _, inside := blocks[1].Offset(blocks[0].Bytes()); inside {
		t.Error("a block claims another's bytes")
	}
	for i, b := range blocks {
		if a, b, _ := r.Usage(); a.Used+b.Used != int64(4-i)*3*mib {
			t.Errorf("with %d blocks, %d bytes are used", 4-i, a.Used+b.Used)
		}
		b.Release()
	}
	testkit.Must(t, r.Close())
}
