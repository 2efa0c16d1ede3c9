package wire

import (
	"fmt"
	"os"
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Job is the shared memory in which a hard task finds its current job. The dispatcher fills it in just before it sends
// the byte that releases the job, and leaves it alone until the program has answered.
type Job struct {
	_ greeting
	// Number counts the task's jobs from 1.
	Number atomic.Uint64
	// Release and Deadline are in nanoseconds on CLOCK_MONOTONIC.
	Release, Deadline atomic.Int64
}

// Shared is the memory that a hard task can be given.
type Shared interface{ Job | Results }

// SizeOf returns the bytes that such memory takes.
func SizeOf[T Shared]() int { return int(unsafe.Sizeof(*new(T))) }

// Create makes new memory, which is resident and stays mapped for the life of the process. The file lets another
// process write to it.
func Create[T Shared]() (*T, *os.File, error) {
	fd, err := unix.MemfdCreate("mpsd-task", unix.MFD_CLOEXEC|unix.MFD_ALLOW_SEALING)
	if err != nil {
		return nil, nil, os.NewSyscallError("memfd_create", err)
	}
	file := os.NewFile(uintptr(fd), "task memory")
	contents := make([]byte, SizeOf[T]())
	encode(contents[:0], ourGreeting)
	_, err = file.Write(contents)
	if err == nil {
		_, err = unix.FcntlInt(uintptr(fd), unix.F_ADD_SEALS, unix.F_SEAL_SHRINK|unix.F_SEAL_GROW|unix.F_SEAL_SEAL)
	}
	var memory *T
	if err == nil {
		memory, err = Map[T](fd, unix.PROT_READ|unix.PROT_WRITE)
	}
	if err != nil {
		file.Close()
		return nil, nil, err
	}
	return memory, file, nil
}

// ReadOnly returns a second descriptor for memory from Create, through which it cannot be written.
func ReadOnly(file *os.File) (*os.File, error) {
	return os.Open(fmt.Sprint("/proc/self/fd/", file.Fd()))
}

// Map maps memory from Create for the life of the process, so that using it causes no page fault.
func Map[T Shared](fd, protection int) (*T, error) {
	var stat unix.Stat_t
	if err := unix.Fstat(fd, &stat); err != nil || stat.Size < int64(SizeOf[T]()) {
		return nil, fmt.Errorf("descriptor %d is not memory from mpsd", fd)
	}
	mapped, err := unix.Mmap(fd, 0, SizeOf[T](), protection, unix.MAP_SHARED|unix.MAP_POPULATE)
	if err != nil {
		return nil, os.NewSyscallError("mmap", err)
	}
	if *(*greeting)(unsafe.Pointer(&mapped[0])) != ourGreeting {
		_ = unix.Munmap(mapped)
		return nil, fmt.Errorf("descriptor %d is not memory from mpsd in version %d", fd, Version)
	}
	return (*T)(unsafe.Pointer(&mapped[0])), nil
}
