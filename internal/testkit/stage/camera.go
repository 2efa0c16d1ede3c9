// Package stage stands in for the parts around a consumer of pictures: a stream with its decoder, and a dispatcher.
package stage

import (
	"bytes"
	"sync"
	"testing"
	"time"

	"example.org/mpsd/framebuf"
	"example.org/mpsd/internal/picture"
	"example.org/mpsd/internal/rt"
	"example.org/mpsd/internal/testkit"
	"example.org/mpsd/memregions"
)

// Camera publishes flat grey pictures in shared memory. When its test ends, all the memory must have been given back.
type Camera struct {
	*picture.Feed
	Memory *memregions.Regions

	t    testing.TB
	pool *pool
}

// NewCamera returns a camera of 64 by 48 pixels, with the given memory in all.
func NewCamera(t testing.TB, memory int64) *Camera {
	c := &Camera{Feed: picture.NewFeed(), Memory: memregions.New(memory), t: t}
	c.Resize(64, 48)
	t.Cleanup(func() {
		c.ReleaseAll()
		if err := c.Memory.Close(); err != nil {
			t.Error(err)
		}
	})
	return c
}

// Resize does what a new decoder would.
func (c *Camera) Resize(width, height int) {
	c.ReleaseAll()
	c.pool = &pool{memory: c.Memory, width: width, height: height}
}

// Show publishes a picture for each level, which is also its timestamp.
func (c *Camera) Show(levels ...byte) {
	c.t.Helper()
	p := c.pool
	for _, level := range levels {
		blocks, err := c.Memory.ReserveShared(1, int64(p.width*p.height))
		testkit.Must(c.t, err)
		pixels := blocks[0].Bytes()[:p.width*p.height]
		copy(pixels, bytes.Repeat([]byte{level}, len(pixels)))
		image := framebuf.Image{Depth: 8, FullRange: true}
		image.Planes[0] = framebuf.Plane{Data: pixels, Stride: p.width, Width: p.width, Height: p.height}
		decoded := framebuf.New(image, func() {
			clear(pixels) // A borrower that still looks at the picture sees it change.
			blocks[0].Release()
		})
		p.blocks.Store(decoded, blocks[0])
		c.Publish(picture.Picture{
			Picture:    decoded,
			Timestamp:  int64(level),
			Arrival:    time.Now(),
			ReleasedAt: rt.Now(),
			Period:     40 * time.Millisecond,
			Pool:       p,
		})
		decoded.Release()
	}
}

// Used returns the bytes that are reserved for pictures.
func (c *Camera) Used() int64 {
	a, b, _ := c.Memory.Usage()
	return a.Used + b.Used
}

// pool is a [picture.Pool] whose spare buffers only take up room.
type pool struct {
	memory        *memregions.Regions
	width, height int
	// blocks maps each picture to its block.
	blocks sync.Map

	mu    sync.Mutex
	spare []*memregions.Block
}

func (p *pool) AddSpare(n int) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	blocks, err := p.memory.ReserveShared(n, int64(p.width*p.height))
	p.spare = append(p.spare, blocks...)
	return err
}

func (p *pool) RemoveSpare(n int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, block := range p.spare[:n] {
		block.Release()
	}
	p.spare = p.spare[n:]
}

func (p *pool) Block(decoded *framebuf.Picture) *memregions.Block {
	block, _ := p.blocks.Load(decoded)
	return block.(*memregions.Block)
}
