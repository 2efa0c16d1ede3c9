package cluster

import (
	_ "unsafe" // for linkname

	_ "github.com/nats-io/nats-server/v2/server/pse" // whose variable this is
)

//go:linkname sampledFile github.com/nats-io/nats-server/v2/server/pse.procStatFile
var sampledFile string

// StopSampler ends a timer that the NATS server starts in every process that
// links it. It makes 3 kB of garbage a second, which a process with no collector
// would keep. It has no switch, but ends when its file cannot be read.
//
// Only the string's length changes, so the timer cannot see it half written.
//
//go:norace
func StopSampler() { sampledFile = sampledFile[:len(sampledFile)-1] }
