package memregions

import (
	"fmt"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// ReserveShared is [Regions.Reserve] for count blocks of one size, which other processes can map through [Block.File].
// It reserves all or none, and each block can be released alone. Linux seldom gives such memory huge pages, so
// decoding into it costs a few percent more.
func (r *Regions) ReserveShared(count int, size int64) ([]*Block, error) {
	if count < 1 || size < 1 {
		return nil, fmt.Errorf("memregions: %d blocks of %d bytes are out of range", count, size)
	}
	size = roundUp(size, int64(pageSize))
	rest, err := r.allot(int64(count)*size, r.placePictures)
	if err != nil {
		return nil, err
	}
	defer rest.Release()
	blocks := make([]*Block, count)
	for i := range blocks {
		blocks[i] = rest.split(size)
		if err := blocks[i].mapSealed(size); err != nil {
			for _, b := range blocks[:i+1] {
				b.Release()
			}
			return nil, fmt.Errorf("memregions: share %d bytes: %w", size, err)
		}
	}
	return blocks, nil
}

// split moves size bytes of b's room to a new block. Neither has memory yet.
func (b *Block) split(size int64) *Block {
	part := &Block{regions: b.regions, inA: min(size, b.inA)}
	part.inB = size - part.inA
	b.inA -= part.inA
	b.inB -= part.inB
	return part
}

// mapSealed gives the block a file, and maps that. The seals leave this mapping writable, and let no holder of the file
// write to it, resize it or punch a hole in it.
func (b *Block) mapSealed(size int64) error {
	fd, err := unix.MemfdCreate("mpsd-picture", unix.MFD_CLOEXEC|unix.MFD_ALLOW_SEALING)
	if err != nil {
		return os.NewSyscallError("memfd_create", err)
	}
	b.file = os.NewFile(uintptr(fd), "picture")
	if err := b.file.Truncate(size); err != nil {
		return err
	}
	p, err := unix.MmapPtr(fd, 0, nil, uintptr(size), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	if err != nil {
		return os.NewSyscallError("mmap", err)
	}
	b.data = unsafe.Slice((*byte)(p), size)
	touch(b.data)
	const seals = unix.F_SEAL_FUTURE_WRITE | unix.F_SEAL_SHRINK | unix.F_SEAL_GROW | unix.F_SEAL_SEAL
	if _, err := unix.FcntlInt(uintptr(fd), unix.F_ADD_SEALS, seals); err != nil {
		return fmt.Errorf("seal it, which takes Linux 5.1: %w", err)
	}
	return nil
}

// File returns the file behind a block from [Regions.ReserveShared], and nil for any other block. The file can only
// be read, and is closed when the block is released.
func (b *Block) File() *os.File { return b.file }

// Offset returns where data begins in the block, and reports whether it lies there.
func (b *Block) Offset(data []byte) (offset int, inside bool) {
	distance := uintptr(unsafe.Pointer(unsafe.SliceData(data))) - uintptr(unsafe.Pointer(unsafe.SliceData(b.data)))
	return int(distance), distance < uintptr(len(b.data))
}
