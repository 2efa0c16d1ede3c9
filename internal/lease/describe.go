package lease

import (
	"example.org/mpsd/framebuf"
	"example.org/mpsd/internal/av"
	"example.org/mpsd/internal/picture"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/wire"
	"example.org/mpsd/memregions"
)

// These are H.273's codes for samples that are red, green and blue themselves, and for BT.601.
const (
	identityMatrix = 0
	bt601Matrix    = 6
)

// describe returns all of a picture's reply but its format and its layout.
func describe(p picture.Picture, skipped uint64) wire.Reply {
	reply := wire.Reply{
		Kind:      wire.Picture,
		Arrival:   int64(rt.FromTime(p.Arrival)),
		Timestamp: p.Timestamp,
		Skipped:   skipped,
		Period:    int64(p.Period),
		FullRange: p.FullRange,
		Matrix:    p.Color.Matrix,
		Primaries: p.Color.Primaries,
		Transfer:  p.Color.Transfer,
	}
	if !p.SenderTime.IsZero() {
		reply.SenderTime = p.SenderTime.UnixNano()
	}
	return reply
}

func describeOriginal(reply *wire.Reply, m *framebuf.Image, block *memregions.Block) {
	reply.BufferSize = uint64(len(block.Bytes()))
	reply.Format = wire.NewName(av.PixelFormat(m))
	reply.Depth = uint8(m.Depth)
	reply.Channels = 1
	for _, plane := range m.Planes {
		if offset, inside := block.Offset(plane.Data); inside {
			layout := av.PlaneLayout{Offset: offset, Stride: plane.Stride, Width: plane.Width, Height: plane.Height}
			addPlane(reply, layout)
		}
	}
}

func describeConverted(reply *wire.Reply, layout *av.Layout) {
	reply.BufferSize = uint64(layout.Bytes)
	reply.Format = wire.NewName(layout.Format)
	reply.Depth = 8
	reply.Channels = uint8(layout.Channels)
	if len(layout.Planes) == 1 {
		reply.FullRange = true
	}
	if layout.Channels > 1 {
		reply.Matrix = identityMatrix
	} else if reply.Matrix == identityMatrix {
		reply.Matrix = bt601Matrix // A stream that is coded as RGB has been converted by this.
	}
	for _, plane := range layout.Planes {
		addPlane(reply, plane)
	}
}

func addPlane(reply *wire.Reply, plane av.PlaneLayout) {
	reply.Planes[reply.PlaneCount] = wire.Plane{
		Offset: uint32(plane.Offset),
		Stride: uint32(plane.Stride),
		Width:  uint32(plane.Width),
		Height: uint32(plane.Height),
	}
	reply.PlaneCount++
}
