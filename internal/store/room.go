package store

import "golang.org/x/sys/unix"

// ballast is the size of the lock file while there is room. It is given up when
// the store opens, so that SQLite can start, and retention work, on a full disk.
const ballast = 256 << 10

// takeBallast reports whether there was room for it.
func (s *Store) takeBallast() bool { return unix.Fallocate(int(s.lock.Fd()), 0, 0, ballast) == nil }

func (s *Store) dropBallast() error { return s.lock.Truncate(0) }

// checkRoom fails while the disk is all but full. The last of it is left for
// the index, and for whatever else shares the disk.
func (s *Store) checkRoom() error {
	const reserve = 64 << 20
	var disk unix.Statfs_t
	if unix.Statfs(s.dir, &disk) == nil && disk.Bavail < min(reserve/uint64(max(disk.Bsize, 1)), disk.Blocks/10) {
		return unix.ENOSPC
	}
	return nil
}
