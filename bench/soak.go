package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"path/filepath"
	"sync"
	"time"

	"example.org/mpsd/internal/rt"
)

// soak runs 16 streams for ten minutes with loss, restarts and changes of size,
// and fails if anything leaks. mpsd itself fails if a buffer is not given back.
func (b *bench) soak(p *page) error {
	const streams, minutes = 16, 10
	other, err := b.loadClip(480, 270, 300)
	if err != nil {
		return err
	}
	cameras, err := newCameras(streams, b.small)
	if err != nil {
		return err
	}
	o, err := b.startOurs(streams, "--hard", "3ms/30ms", "--http", httpAddress)
	if err = errors.Join(err, awaitPorts(streams)); err != nil {
		return err
	}
	ctx, stop := context.WithCancel(b.ctx)
	var beside sync.WaitGroup
	var host values
	var hostErr error
	beside.Go(func() { host, hostErr = b.hostLatencies(minutes * time.Minute) })
	random := rand.New(rand.NewPCG(1, 1))
	beside.Go(func() {
		film(ctx, cameras, rt.Now(), func(c *camera) {
			switch c.loss = 0.005; {
			case random.IntN(30*frameRate) == 0:
				c.header.SSRC, c.header.SequenceNumber, c.header.Timestamp, c.next = random.Uint32(), uint16(random.Uint32()), random.Uint32(), 0
			case c.next%groupSize == 0 && random.IntN(20) == 0:
				c.clip = []*clip{b.small, other}[random.IntN(2)]
			}
		})
	})

	p.table("Soak: 16 streams with 0.5% loss, and a restart and a change of size every half minute or so", "minute", "resident MiB", "of that the control process's heap, KiB", "goroutines", "descriptors")
	var memory, heap, goroutines, descriptors values
	for minute := 1; minute <= minutes && ctx.Err() == nil; minute++ {
		select {
		case <-time.After(time.Minute):
		case <-ctx.Done():
		}
		resident, _ := memoryOf(o.pids())
		open := 0
		for _, pid := range o.pids() {
			open += len(numbersIn(fmt.Sprintf("/proc/%d/fd/*", pid), filepath.Base))
		}
		memory, descriptors = append(memory, resident), append(descriptors, float64(open))
		goroutines = append(goroutines, fieldOf(fetch("http://"+httpAddress+"/metrics"), "go_goroutines "))
		heap = append(heap, field(fmt.Sprintf("/proc/%d/status", o.Process.Pid), "RssAnon:"))
		p.row(minute, fmt.Sprintf("%.1f", resident), heap[minute-1], goroutines[minute-1], open)
	}
	stop()
	beside.Wait()
	_, summary, err := o.stop(nil)
	if err = cmp.Or(b.ctx.Err(), err, hostErr); err != nil {
		return err
	}

	var sent, received, decoded, dropped int64
	for i, s := range summary.Streams {
		sent, received, decoded, dropped = sent+int64(len(cameras[i].sent)), received+s.Received, decoded+s.Decoded, dropped+s.Dropped
		if s.Pending != 0 || s.Received != s.Decoded+s.Dropped {
			err = errors.Join(err, fmt.Errorf("frames are not accounted for: %+v", s))
		}
	}
	fmt.Fprintf(p, "\nFrames: %d sent, %d received, %d decoded, %d dropped. Hard jobs: %d, %d missed.\n", sent, received, decoded, dropped, summary.Hard[0].Jobs, summary.HardMissed())
	fmt.Fprintf(p, "The worst wake-up took %.1f ms, and cyclictest's %.1f ms.\n", summary.Lanes[0].LatencyMax, host.quantile(1)/1e3)
	const warm = 2
	last := len(memory) - 1
	if memory[last] > 1.05*memory[warm-1:warm+2].quantile(1) || heap[last] > heap[warm-1]+64 ||
		goroutines[last] > goroutines[warm-1]+2 || descriptors[last] > descriptors[warm-1] || summary.Restarts > 0 {
		err = errors.Join(err, errors.New("something leaks, or the media process died"))
	}
	return err
}

// fetch returns the body at an address, or "".
func fetch(url string) string {
	response, err := http.Get(url)
	if err != nil {
		return ""
	}
	defer response.Body.Close()
	body, _ := io.ReadAll(response.Body)
	return string(body)
}
