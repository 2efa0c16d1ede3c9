package ingest

import (
	"fmt"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// controlBufferSize holds the two control messages that tuneSocket asks for.
const controlBufferSize = 64

var errKernelDrops = fmt.Errorf(
	"the kernel dropped packets because the socket's buffer was full: run sysctl -w net.core.rmem_max=%d",
	SocketBuffer)

// readControl reads the control messages of a datagram, without allocating. It returns when the kernel received the
// datagram, on the monotonic clock of now, and how many the socket has dropped so far.
func readControl(control []byte, now time.Time) (arrival time.Time, totalDrops uint32) {
	arrival = now
	for len(control) >= unix.SizeofCmsghdr {
		header := (*unix.Cmsghdr)(unsafe.Pointer(&control[0]))
		dataSize := int(header.Len) - unix.SizeofCmsghdr
		if dataSize <= 0 || int(header.Len) > len(control) {
			break
		}
		data := unsafe.Pointer(&control[unix.SizeofCmsghdr])
		switch header.Type {
		case unix.SO_TIMESTAMPNS:
			received := (*unix.Timespec)(data)
			age := time.Duration(now.UnixNano() - received.Nano())
			// The kernel gives wall time, so an absurd age means that the clock was set in between.
			if age > 0 && age < time.Minute {
				arrival = now.Add(-age)
			}
		case unix.SO_RXQ_OVFL:
			totalDrops = *(*uint32)(data)
		}
		control = control[min(unix.CmsgSpace(dataSize), len(control)):]
	}
	return arrival, totalDrops
}

// kernelDrops follows the kernel's running count of the datagrams that one socket has had no room for.
type kernelDrops struct {
	lastTotal uint32
}

// update reports any rise in the count to a session.
func (d *kernelDrops) update(total uint32, s *session) {
	if total == d.lastTotal {
		return
	}
	s.stats.kernelDropped.Add(int64(total - d.lastTotal))
	s.noticeOnce(errKernelDrops)
	d.lastTotal = total
}
