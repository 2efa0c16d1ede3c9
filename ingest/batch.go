package ingest

import (
	"encoding/binary"
	"net/netip"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	batchSize   = 32
	maxDatagram = 64<<10 + 64 // the extra keeps the buffers out of each other's cache sets
)

// batch receives many datagrams in one system call, with no allocation.
// x/net's ReadBatch allocates an address for each.
type batch struct {
	headers [batchSize]struct {
		unix.Msghdr
		length uint32
	}
	vectors [batchSize]unix.Iovec
	names   [batchSize]unix.RawSockaddrInet6
	control [batchSize][64]byte
	data    [batchSize][maxDatagram]byte
}

func newBatch() *batch {
	b := new(batch)
	for i := range b.headers {
		b.vectors[i].Base = &b.data[i][0]
		b.vectors[i].SetLen(maxDatagram)
		h := &b.headers[i]
		h.Name, h.Iov, h.Control = (*byte)(unsafe.Pointer(&b.names[i])), &b.vectors[i], &b.control[i][0]
		h.SetIovlen(1)
		b.reset(i)
	}
	return b
}

func (b *batch) reset(i int) {
	b.headers[i].Namelen = unix.SizeofSockaddrInet6
	b.headers[i].SetControllen(len(b.control[i]))
}

// read passes the datagrams that wait on a socket to a session, and reports
// whether more may be waiting.
func (b *batch) read(from *socket, to *session) bool {
	n, _, errno := unix.RawSyscall6(unix.SYS_RECVMMSG, uintptr(from.fd), uintptr(unsafe.Pointer(&b.headers)), batchSize, unix.MSG_DONTWAIT, 0, 0)
	if errno != 0 {
		return false
	}
	now := time.Now()
	for i := range int(n) {
		h := &b.headers[i]
		arrival := readControl(b.control[i][:h.Controllen], now, &from.dropped, to)
		to.receive(b.data[i][:h.length], b.address(i), arrival)
		b.reset(i)
	}
	return n == batchSize
}

func (b *batch) address(i int) netip.AddrPort {
	name := &b.names[i]
	port := binary.BigEndian.Uint16((*[2]byte)(unsafe.Pointer(&name.Port))[:])
	if name.Family == unix.AF_INET {
		return netip.AddrPortFrom(netip.AddrFrom4((*unix.RawSockaddrInet4)(unsafe.Pointer(name)).Addr), port)
	}
	return netip.AddrPortFrom(netip.AddrFrom16(name.Addr).Unmap(), port)
}

// readControl returns the kernel's receive time of a datagram, on now's
// monotonic clock, and reports to the session what the kernel has dropped.
func readControl(control []byte, now time.Time, dropped *uint32, s *session) time.Time {
	arrival := now
	for len(control) >= unix.SizeofCmsghdr {
		h := (*unix.Cmsghdr)(unsafe.Pointer(&control[0]))
		if int(h.Len) <= unix.SizeofCmsghdr || int(h.Len) > len(control) {
			break
		}
		switch data := unsafe.Pointer(&control[unix.SizeofCmsghdr]); h.Type {
		case unix.SO_TIMESTAMPNS:
			// The stamp is wall time, so an absurd age means that the clock was set.
			if age := time.Duration(now.UnixNano() - (*unix.Timespec)(data).Nano()); age > 0 && age < time.Minute {
				arrival = now.Add(-age)
			}
		case unix.SO_RXQ_OVFL:
			if total := *(*uint32)(data); total != *dropped {
				s.stats.kernelDropped.Add(int64(total - *dropped))
				s.noticeOnce(errKernelDrops)
				*dropped = total
			}
		}
		control = control[min(unix.CmsgSpace(int(h.Len)-unix.SizeofCmsghdr), len(control)):]
	}
	return arrival
}
