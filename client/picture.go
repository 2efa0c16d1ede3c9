package client

import (
	"os"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"example.org/mpsd/framebuf"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/wire"
)

// Now reads CLOCK_MONOTONIC, with no system call.
func Now() time.Duration { return rt.Now() }

// Picture is a picture that mpsd has lent. Its pixels are read-only, and are unmapped when it is given back. To keep
// them for longer, copy them.
type Picture struct {
	Width, Height int
	// Format is FFmpeg's name for the pixel format, such as "yuv420p" or "bgr24".
	Format string
	// Planes has one entry for grey or packed colour, and otherwise three. A plane's Width counts pixels.
	Planes []framebuf.Plane
	// Channels is the samples that a pixel has in a plane: 3 for packed colour, and otherwise 1.
	Channels int
	// Depth is the bits in a sample. Deeper samples than 8 bits take two bytes, least significant first.
	Depth     int
	FullRange bool
	Color     framebuf.Color

	// Arrival is when the frame's last packet arrived.
	Arrival time.Duration
	// Timestamp is the RTP timestamp as it was sent, or a file's presentation time at 90 kHz.
	Timestamp int64
	// SenderTime is the camera's own clock, or zero until RTCP has reported that.
	SenderTime time.Time
	// Period is the time between the stream's frames.
	Period time.Duration
	// Skipped counts the pictures that were passed over since the one before.
	Skipped int

	mapping []byte
}

// Row returns the pixels of one row of a plane.
func (p *Picture) Row(plane, y int) []byte {
	pl := &p.Planes[plane]
	return pl.Data[y*pl.Stride:][:pl.Width*p.Channels*((p.Depth+7)/8)]
}

func mapPicture(reply *wire.Reply, fd int) (*Picture, error) {
	mapping, err := unix.Mmap(fd, 0, int(reply.BufferSize), unix.PROT_READ, unix.MAP_SHARED)
	if err != nil {
		return nil, os.NewSyscallError("mmap", err)
	}
	p := &Picture{
		Width:     int(reply.Planes[0].Width),
		Height:    int(reply.Planes[0].Height),
		Format:    reply.Format.String(),
		Channels:  int(reply.Channels),
		Depth:     int(reply.Depth),
		FullRange: reply.FullRange,
		Color:     framebuf.Color{Matrix: reply.Matrix, Primaries: reply.Primaries, Transfer: reply.Transfer},
		Arrival:   time.Duration(reply.Arrival),
		Timestamp: reply.Timestamp,
		Period:    time.Duration(reply.Period),
		Skipped:   int(reply.Skipped),
		mapping:   mapping,
	}
	if reply.SenderTime != 0 {
		p.SenderTime = time.Unix(0, reply.SenderTime)
	}
	for _, plane := range reply.Planes[:reply.PlaneCount] {
		p.Planes = append(p.Planes, framebuf.Plane{
			Data:   mapping[plane.Offset:][:plane.Stride*plane.Height],
			Stride: int(plane.Stride),
			Width:  int(plane.Width),
			Height: int(plane.Height),
		})
	}
	return p, nil
}

// heldPictures lists the pictures that are mapped, the oldest first.
type heldPictures []*Picture

// trim unmaps all but the newest few.
func (h *heldPictures) trim(keep int) {
	surplus := max(len(*h)-keep, 0)
	for _, p := range (*h)[:surplus] {
		p.Planes = nil
		_ = unix.Munmap(p.mapping) // This fails only for a range that is not mapped.
	}
	*h = slices.Delete(*h, 0, surplus)
}
