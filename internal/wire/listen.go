package wire

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"
)

// CheckPath reports why a socket could not be made at a path, short of trying it.
func CheckPath(path string) error {
	const longest = len(unix.RawSockaddrUnix{}.Path) - 1
	if len(path) > longest {
		return fmt.Errorf("socket %s: its path has %d bytes, over Linux's limit of %d", path, len(path), longest)
	}
	if strings.HasPrefix(path, "@") {
		return fmt.Errorf("socket %s: an abstract socket is open to every user: write ./%s for a file", path, path)
	}
	if info, err := os.Lstat(path); err == nil && info.Mode().Type() != fs.ModeSocket {
		return fmt.Errorf("socket %s: something that is not a socket has that name", path)
	}
	return nil
}

// Listen makes the readers' socket, for its owner and group. It replaces one that a run has left behind, but not one
// that is in use. The caller removes the path when it is done.
func Listen(path string) (*os.File, error) {
	if err := CheckPath(path); err != nil {
		return nil, err
	}
	listener, err := listen(path)
	if errors.Is(err, unix.EADDRINUSE) && isAbandoned(path) && os.Remove(path) == nil {
		listener, err = listen(path)
	}
	switch {
	case errors.Is(err, unix.EADDRINUSE):
		return nil, fmt.Errorf("socket %s is in use, perhaps by another mpsd", path)
	case errors.Is(err, unix.ENOENT):
		return nil, fmt.Errorf("socket %s: there is no folder %s", path, filepath.Dir(path))
	case err != nil:
		return nil, fmt.Errorf("socket %s: %w", path, err)
	}
	return listener, nil
}

// listen does without package net, whose listener would let others connect before the mode is set.
func listen(path string) (*os.File, error) {
	fd, err := unix.Socket(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	err = unix.Bind(fd, &unix.SockaddrUnix{Name: path})
	if err == nil {
		err = os.Chmod(path, 0o660)
	}
	if err == nil {
		err = unix.Listen(fd, unix.SOMAXCONN)
	}
	if err != nil {
		unix.Close(fd)
		return nil, err
	}
	return os.NewFile(uintptr(fd), path), nil
}

func isAbandoned(path string) bool {
	fd, err := unix.Socket(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, 0)
	if err != nil {
		return false
	}
	defer unix.Close(fd)
	return errors.Is(unix.Connect(fd, &unix.SockaddrUnix{Name: path}), unix.ECONNREFUSED)
}
