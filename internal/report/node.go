package report

// Node is one member of a cluster.
type Node struct {
	Name string `json:"name"`
	// URL is that of the node's dashboard, if it has one.
	URL   string `json:"url"`
	Lanes int    `json:"lanes"`
	// SpareCPU is measured in CPUs, and is negative under overload.
	SpareCPU    float64 `json:"spare_cpu"`
	SpareMemory int64   `json:"spare_memory_bytes"`
	Streams     int     `json:"streams"`
	State       string  `json:"state"`
}
