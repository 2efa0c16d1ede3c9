package memregions

import (
	"fmt"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

const hugePage = 2 << 20

var pageSize = os.Getpagesize()

func roundUp(n, unit int64) int64 { return (n + unit - 1) / unit * unit }

// mappedSize rounds up to huge pages where that wastes little. Motion
// compensation strides over pictures, and would otherwise miss the TLB often.
func mappedSize(size int64) int64 {
	if size <= 0 {
		return size
	}
	if huge := roundUp(size, hugePage); huge-size <= size/8 {
		return huge
	}
	return roundUp(size, int64(pageSize))
}

// mapResident maps size bytes, a whole number of pages, and touches each page.
func mapResident(size int) ([]byte, error) {
	slop := 0
	if size >= hugePage {
		slop = hugePage
	}
	p, err := unix.MmapPtr(-1, 0, nil, uintptr(size+slop), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANONYMOUS)
	if err != nil {
		return nil, fmt.Errorf("memregions: map %d bytes: %w", size, err)
	}
	mem := unsafe.Slice((*byte)(p), size+slop)
	if slop > 0 {
		start := int(-uintptr(p) % hugePage)
		unmap(mem[:start])
		unmap(mem[start+size:])
		mem = mem[start : start+size : start+size]
		_ = unix.Madvise(mem, unix.MADV_HUGEPAGE) // only a hint
	}
	for i := 0; i < size; i += pageSize {
		mem[i] = 0
	}
	return mem, nil
}

func unmap(mem []byte) {
	if len(mem) > 0 {
		_ = unix.MunmapPtr(unsafe.Pointer(&mem[0]), uintptr(len(mem))) // fails only for a range that is not ours
	}
}
