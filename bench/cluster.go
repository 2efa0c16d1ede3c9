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

const (
	clusterNodes   = 50
	clusterStreams = 1000
	natsAddress    = "127.0.0.1:29992"
)

// cluster places streams on simulated nodes through a real NATS server, all in
// this process and on one CPU.
func (b *bench) cluster(p *page) error {
	c := new(simulatedCluster)
	defer c.close()
	for range clusterNodes {
		if err := c.addNode(); err != nil {
			return err
		}
	}

	p.table(fmt.Sprintf("%d streams on %d simulated nodes", clusterStreams, clusterNodes),
		"step", "seconds", "streams on a node")
	start := time.Now()
	for i := range clusterStreams {
		stream := config.Stream{Name: fmt.Sprint("cam", i), Source: fmt.Sprint("rtsp://127.0.0.1/", i)}
		if err := c.nodes[0].AddStream(b.ctx, stream); err != nil {
			return err
		}
	}
	if err := c.timePlacement(p, "from the first request until each has one owner", start); err != nil {
		return err
	}

	start = time.Now()
	c.killLastNode()
	return c.timePlacement(p, "from a node's death until each has one owner again", start)
}

// simulatedCluster is real cluster nodes on simulated hosts.
type simulatedCluster struct {
	// nodes are those that are alive. Each runs on the host of the same index.
	nodes []*cluster.Node
	hosts []*simulatedHost
}

// addNode starts a node, and waits until it is up. The first one embeds the NATS server.
func (c *simulatedCluster) addNode() error {
	host := newSimulatedHost(fmt.Sprint("node", len(c.nodes)))
	connection := cluster.Connection{URL: "nats://" + natsAddress}
	if len(c.nodes) == 0 {
		connection = cluster.Connection{Listen: natsAddress}
	}
	node, err := cluster.Join(cluster.Options{ID: host.name, Log: log.Printf, Connection: connection}, host)
	if err != nil {
		return err
	}
	c.nodes = append(c.nodes, node)
	c.hosts = append(c.hosts, host)
	return await(func() bool { return node.Nodes()[0].State == "up" })
}

// killLastNode closes a node without a Leave, as if it had died.
func (c *simulatedCluster) killLastNode() {
	last := len(c.nodes) - 1
	c.nodes[last].Close()
	c.nodes = c.nodes[:last]
	c.hosts = c.hosts[:last]
}

// timePlacement waits until every stream has one owner, and adds a row with the time since start.
func (c *simulatedCluster) timePlacement(p *page, step string, start time.Time) error {
	var perHost samples
	err := await(func() (settled bool) {
		perHost, settled = placement(c.hosts, clusterStreams)
		return settled
	})
	p.row(step, fmt.Sprintf("%.1f", time.Since(start).Seconds()), perHost.format(0))
	return err
}

// placement returns how many streams each host runs, and whether the hosts run
// the wanted number of streams with none of them twice.
func placement(hosts []*simulatedHost, wanted int) (perHost samples, settled bool) {
	names := map[string]bool{}
	total := 0
	for _, host := range hosts {
		running := host.Running()
		for _, s := range running {
			names[s.Name] = true
		}
		perHost = append(perHost, float64(len(running)))
		total += len(running)
	}
	return perHost, len(names) == wanted && total == wanted
}

func (c *simulatedCluster) close() {
	// With no streams left, the nodes have nothing to hand over when they leave.
	for _, host := range c.hosts {
		host.stopAll()
	}
	var leaving sync.WaitGroup
	for _, node := range c.nodes {
		leaving.Go(node.Leave)
	}
	leaving.Wait()
	// The first node holds the NATS server, so it is closed last.
	for _, node := range slices.Backward(c.nodes) {
		node.Close()
	}
}

// simulatedHost stands in for a pipeline. It accepts every stream, and decodes nothing.
type simulatedHost struct {
	name string

	mu      sync.Mutex
	streams map[string]config.Stream
}

func newSimulatedHost(name string) *simulatedHost {
	return &simulatedHost{name: name, streams: map[string]config.Stream{}}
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

func (h *simulatedHost) stopAll() {
	h.mu.Lock()
	defer h.mu.Unlock()
	clear(h.streams)
}

func (h *simulatedHost) Running() []config.Stream {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.Collect(maps.Values(h.streams))
}

func (h *simulatedHost) Streams() []report.Stream {
	var streams []report.Stream
	for _, s := range h.Running() {
		live := &report.Live{Source: s.Source, Node: h.name, State: "running"}
		streams = append(streams, report.Stream{Name: s.Name, Live: live})
	}
	return streams
}

func (h *simulatedHost) Describe() report.Node {
	const (
		lanes         = 4
		loadOfAStream = 0.08
	)
	return report.Node{Name: h.name, Lanes: lanes, SpareCPU: lanes - loadOfAStream*float64(len(h.Running()))}
}

func (*simulatedHost) Recordings(context.Context, report.Query) ([]report.Recording, error) {
	return nil, nil
}
