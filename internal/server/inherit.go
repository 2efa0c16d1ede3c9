package server

import (
	"fmt"
	"net"
	"os"

	"golang.org/x/sys/unix"

	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/shm"
	"example.org/mpsd/internal/wire"
)

// The control process passes these descriptors on. It opens them all, so that they outlive a media process.
const (
	sharedFD = 3 + iota
	summaryFD
	frameLogFD
	traceFD
	socketFD
	// firstResultsFD is that of the results in the first slot of the vision tasks. Those of the others follow.
	firstResultsFD
)

// inheritance is what the control process gives a media process, apart from the outputs.
type inheritance struct {
	cfg     *config.Config
	shared  *shm.Memory
	results []*wire.Results
	// listener is the readers' socket, or nil.
	listener *net.UnixListener
}

func inherit(decode func(any) error) (in inheritance, err error) {
	in.cfg = new(config.Config)
	if err := decode(in.cfg); err != nil {
		return in, err
	}
	for fd := sharedFD; fd < firstResultsFD+in.cfg.VisionSlots(); fd++ {
		unix.CloseOnExec(fd) // A vision program must get none of them.
	}
	if in.shared, err = shm.Map(os.NewFile(sharedFD, "shared memory")); err != nil {
		return in, err
	}
	for i := range in.cfg.VisionSlots() {
		results, err := wire.Map[wire.Results](firstResultsFD+i, unix.PROT_READ|unix.PROT_WRITE)
		if err != nil {
			return in, err
		}
		_ = unix.Close(firstResultsFD + i)
		in.results = append(in.results, results)
	}
	if in.cfg.Socket != "" {
		in.listener, err = inheritListener()
	}
	return in, err
}

func inheritListener() (*net.UnixListener, error) {
	file := os.NewFile(socketFD, "socket")
	defer file.Close()
	listener, err := net.FileListener(file)
	unixListener, ok := listener.(*net.UnixListener)
	if !ok {
		return nil, fmt.Errorf("descriptor %d is not a Unix socket: %w", socketFD, err)
	}
	return unixListener, nil
}
