package report

import "time"

// The kinds of event.
const (
	EventChange      = "change"
	EventSignalLoss  = "signal_loss"
	EventSignalBack  = "signal_back"
	EventRefused     = "refused"
	EventTaskOverrun = "task_overrun"
	EventTaskHung    = "task_hung"
	EventTaskDead    = "task_dead"
)

var eventKinds = []string{EventChange, EventSignalLoss, EventSignalBack, EventRefused, EventTaskOverrun, EventTaskHung, EventTaskDead}

// Event is something that happened to a stream or a hard task.
type Event struct {
	ID        string    `json:"id"`
	Time      time.Time `json:"time"`
	Node      string    `json:"node"`
	Kind      string    `json:"kind"`
	Stream    string    `json:"stream"`
	Task      string    `json:"task"` // that it triggered, or that it befell
	Detail    string    `json:"detail"`
	Timestamp int64     `json:"timestamp"`   // of the frame that showed it
	Reaction  float64   `json:"reaction_ms"` // from that frame's last packet to the task's end; 0 if none
	HasStill  bool      `json:"has_still"`
	Still     []byte    `json:"-"` // JPEG
}

// Recording is one segment of a stream in a store.
type Recording struct {
	ID     int64     `json:"id"`
	Node   string    `json:"node"`
	Stream string    `json:"stream"`
	Codec  string    `json:"codec"`
	Width  int       `json:"width"`
	Height int       `json:"height"`
	Start  time.Time `json:"start"`
	End    time.Time `json:"end"`
	Frames int64     `json:"frames"`
	Bytes  int64     `json:"bytes"`
	File   string    `json:"file"` // inside the store's folder
}
