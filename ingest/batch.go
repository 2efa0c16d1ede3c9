package ingest

import (
	"encoding/binary"
	"net/netip"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	// batchSize is the greatest number of datagrams that one system call receives.
	batchSize = 32
	// datagramBufferSize holds any UDP datagram. One extra cache line keeps the buffers of a batch out of each other's
	// cache sets.
	datagramBufferSize = 64<<10 + 64
)

// mmsghdr is the kernel's struct mmsghdr, which describes one datagram to recvmmsg(2).
type mmsghdr struct {
	unix.Msghdr
	length uint32
}

// batch receives many datagrams in one system call, with no allocation. ReadBatch in x/net allocates an address for
// each. Header i points to element i of each of the other arrays, so a batch must not be copied.
type batch struct {
	headers [batchSize]mmsghdr
	vectors [batchSize]unix.Iovec
	// addresses has room for either family, since that of IPv6 is the larger.
	addresses [batchSize]unix.RawSockaddrInet6
	control   [batchSize][controlBufferSize]byte
	data      [batchSize][datagramBufferSize]byte
}

func newBatch() *batch {
	b := new(batch)
	for i := range b.headers {
		vector := &b.vectors[i]
		vector.Base = &b.data[i][0]
		vector.SetLen(datagramBufferSize)

		header := &b.headers[i]
		header.Name = (*byte)(unsafe.Pointer(&b.addresses[i]))
		header.Iov = vector
		header.SetIovlen(1)
		header.Control = &b.control[i][0]
		b.resetLengths(i)
	}
	return b
}

// resetLengths restores the sizes of a header's buffers, which the kernel overwrites with the sizes that it has used.
func (b *batch) resetLengths(i int) {
	b.headers[i].Namelen = unix.SizeofSockaddrInet6
	b.headers[i].SetControllen(controlBufferSize)
}

// read passes the datagrams that wait in a socket to a session, and reports whether more may be waiting.
func (b *batch) read(from *socket, to *session) (more bool) {
	// The call never blocks, so the Go scheduler need not be told of it.
	count, _, errno := unix.RawSyscall6(unix.SYS_RECVMMSG,
		uintptr(from.fd), uintptr(unsafe.Pointer(&b.headers)), batchSize, unix.MSG_DONTWAIT, 0, 0)
	if errno != 0 {
		return false
	}
	now := time.Now()
	for i := range int(count) {
		header := &b.headers[i]
		arrival, totalDrops := readControl(b.control[i][:header.Controllen], now)
		from.drops.update(totalDrops, to)
		to.receive(b.data[i][:header.length], b.sourceAddr(i), arrival)
		b.resetLengths(i)
	}
	return count == batchSize
}

// sourceAddr returns the address that datagram i came from.
func (b *batch) sourceAddr(i int) netip.AddrPort {
	raw := &b.addresses[i]
	// The port is in network byte order, and has the same place in both families.
	portBytes := (*[2]byte)(unsafe.Pointer(&raw.Port))
	port := binary.BigEndian.Uint16(portBytes[:])
	if raw.Family == unix.AF_INET {
		raw4 := (*unix.RawSockaddrInet4)(unsafe.Pointer(raw))
		return netip.AddrPortFrom(netip.AddrFrom4(raw4.Addr), port)
	}
	return netip.AddrPortFrom(netip.AddrFrom16(raw.Addr).Unmap(), port)
}
