package cluster

import (
	_ "unsafe" // The directive go:linkname needs this.

	_ "github.com/nats-io/nats-server/v2/server/pse" // This defines the variable that sampledFile is linked to.
)

// sampledFile is the path of the file from which the NATS server samples the process's use of the CPU.
//
//go:linkname sampledFile github.com/nats-io/nats-server/v2/server/pse.procStatFile
var sampledFile string

// StopSampler ends a timer that the NATS server starts in every process that links it. The timer makes 3 kB of garbage
// a second, which a process with no collector would keep. It has no switch, but it ends when its file cannot be read,
// so StopSampler cuts the last letter off that file's path.
//
// Only the string's length changes, so the timer cannot see it half written.
//
//go:norace
func StopSampler() { sampledFile = sampledFile[:len(sampledFile)-1] }
