package main

import (
	"context"
	"fmt"
	"log"
	"maps"
	"slices"
	"sync"
	"time"

	"example.org/mpsd/internal/cluster"
	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/report"
)

// simulatedHost stands in for a pipeline. The cluster code above it is real.
type simulatedHost struct {
	name    string
	mu      sync.Mutex
	streams map[string]config.Stream
}

func (h *simulatedHost) Start(s config.Stream) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.streams[s.Name] = s
	return nil
}

func (h *simulatedHost) Stop(name string) {
	h.mu.Lock()
	defer h.mu.Unlock()
	delete(h.streams, name)
}

func (h *simulatedHost) Running() []config.Stream {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.Collect(maps.Values(h.streams))
}

func (h *simulatedHost) Streams() (streams []report.Stream) {
	for _, s := range h.Running() {
		streams = append(streams, report.Stream{Name: s.Name, Live: &report.Live{Source: s.Source, Node: h.name, State: "running"}})
	}
	return streams
}

func (h *simulatedHost) Describe() report.Node {
	const lanes, loadOfAStream = 4, 0.08
	return report.Node{Name: h.name, Lanes: lanes, SpareCPU: lanes - loadOfAStream*float64(len(h.Running()))}
}

func (*simulatedHost) Recordings(context.Context, report.Query) ([]report.Recording, error) {
	return nil, nil
}

// cluster places streams on simulated nodes through a real NATS server, all in
// this process and on one CPU.
func (b *bench) cluster(p *page) error {
	const nodes, streams, address = 50, 1000, "127.0.0.1:29992"
	var hosts []*simulatedHost
	var members []*cluster.Node
	defer func() {
		var all sync.WaitGroup
		for _, h := range hosts {
			h.mu.Lock()
			clear(h.streams)
			h.mu.Unlock()
		}
		for _, m := range members {
			all.Go(m.Leave)
		}
		all.Wait()
		for _, m := range slices.Backward(members) {
			m.Close()
		}
	}()
	for i := range nodes {
		h := &simulatedHost{name: fmt.Sprint("node", i), streams: map[string]config.Stream{}}
		opt := cluster.Options{ID: h.name, Log: log.Printf, Connection: cluster.Connection{URL: "nats://" + address}}
		if i == 0 {
			opt.Connection = cluster.Connection{Listen: address}
		}
		m, err := cluster.Join(opt, h)
		if err != nil {
			return err
		}
		hosts, members = append(hosts, h), append(members, m)
		if err := await(func() bool { return m.Nodes()[0].State == "up" }); err != nil {
			return err
		}
	}

	p.table(fmt.Sprintf("%d streams on %d simulated nodes", streams, nodes), "step", "seconds", "streams on a node")
	settle := func(step string, since time.Time, on []*simulatedHost) error {
		var counts values
		err := await(func() bool {
			owners, total := map[string]bool{}, 0
			counts = nil
			for _, h := range on {
				running := h.Running()
				for _, s := range running {
					owners[s.Name] = true
				}
				counts, total = append(counts, float64(len(running))), total+len(running)
			}
			return len(owners) == streams && total == streams
		})
		p.row(step, fmt.Sprintf("%.1f", time.Since(since).Seconds()), counts.show(0))
		return err
	}
	start := time.Now()
	for i := range streams {
		if err := members[0].AddStream(b.ctx, config.Stream{Name: fmt.Sprint("cam", i), Source: fmt.Sprint("rtsp://127.0.0.1/", i)}); err != nil {
			return err
		}
	}
	if err := settle("from the first request until each has one owner", start, hosts); err != nil {
		return err
	}
	start = time.Now()
	members[nodes-1].Close() // with no Leave, as if it had died
	members = members[:nodes-1]
	return settle("from a node's death until each has one owner again", start, hosts[:nodes-1])
}
