package web

import (
	"net/http"
	"strconv"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"example.org/mpsd/internal/report"
)

func (s *Server) metrics() http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}), collector{s.Backend})
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{})
}

// collector makes the metrics from the summary when they are asked for, so that
// the pipeline counts everything once.
type collector struct{ backend Backend }

// Describe says nothing, which lets the metrics come and go with the streams.
func (collector) Describe(chan<- *prometheus.Desc) {}

// emitter sends metrics with pairs of label names and values.
type emitter chan<- prometheus.Metric

func (e emitter) emit(kind prometheus.ValueType, name, help string, value float64, pairs []string) {
	var names, values []string
	for i := 0; i < len(pairs); i += 2 {
		names, values = append(names, pairs[i]), append(values, pairs[i+1])
	}
	e <- prometheus.MustNewConstMetric(prometheus.NewDesc("mpsd_"+name, help, names, nil), kind, value, values...)
}

func (e emitter) counter(name, help string, value int64, labels ...string) {
	e.emit(prometheus.CounterValue, name+"_total", help, float64(value), labels)
}

func (e emitter) gauge(name, help string, value float64, labels ...string) {
	e.emit(prometheus.GaugeValue, name, help, value, labels)
}

func (c collector) Collect(ch chan<- prometheus.Metric) {
	e, s := emitter(ch), c.backend.Summary(1)
	realtime := 0.0
	if s.Realtime {
		realtime = 1
	}
	e.gauge("realtime", "Whether the dispatchers have real-time priority.", realtime)
	e.counter("media_restarts", "Times that the media process has died.", s.Restarts)
	for _, iv := range s.Intervals {
		e.gauge("cpu_utilization_ratio", "Use of the lanes in the last interval.", iv.CPU)
	}
	for _, h := range s.Hard {
		e.counter("hard_jobs", "Hard jobs that met or missed their deadline.", h.Jobs, "task", h.Name)
		e.counter("hard_missed", "Hard jobs that missed their deadline.", h.Missed, "task", h.Name)
		e.gauge("hard_state", "1 for the state that a hard task is in.", 1, "task", h.Name, "state", h.State)
		e.counter("hard_overruns", "Jobs of a program that used up their declared cost.", h.Overruns, "task", h.Name)
		e.gauge("hard_max_response_seconds", "The longest time from a release to its job's end.", h.MaxResponse/1e3, "task", h.Name)
	}
	for i := range s.Streams {
		e.stream(&s.Streams[i])
	}
	for name, r := range map[string]report.Region{"a": s.Memory.A, "b": s.Memory.B, "c": s.Memory.C} {
		e.gauge("memory_size_bytes", "Size of a memory region.", float64(r.Size), "region", name)
		e.gauge("memory_used_bytes", "Use of a memory region.", float64(r.Used), "region", name)
	}
	for _, l := range s.Lanes {
		cpu := strconv.Itoa(l.CPU)
		e.gauge("server_period_seconds", "Ts.", l.ServerPeriod/1e3, "cpu", cpu)
		e.gauge("hard_budget_seconds", "E_H.", l.HardBudget/1e3, "cpu", cpu)
		e.gauge("media_budget_seconds", "E_M.", l.MediaBudget/1e3, "cpu", cpu)
		e.gauge("wake_latency_max_seconds", "The dispatcher's worst wake-up latency.", l.LatencyMax/1e3, "cpu", cpu)
	}
	if s.Store != nil {
		e.counter("frames_recorded", "Frames written to the store.", s.Store.Recorded)
		e.counter("frames_unrecorded", "Frames lost to a full or slow disk.", s.Store.Unrecorded)
		e.counter("frames_before_key", "Frames left out of the store, because no key frame came before them.", s.Store.BeforeKey)
	}
}

func (e emitter) stream(s *report.Stream) {
	e.counter("frames_received", "Frames that have been decoded or dropped.", s.Received, "stream", s.Name)
	e.counter("frames_decoded", "Frames decoded.", s.Decoded, "stream", s.Name)
	e.counter("frames_late", "Frames decoded after their deadline.", s.Late, "stream", s.Name)
	for reason := report.Decoded + 1; reason < report.Outcomes; reason++ {
		e.counter("frames_dropped", "Frames dropped.", s.DroppedBy[reason.String()], "stream", s.Name, "reason", reason.String())
	}
	e.counter("packets_lost", "RTP packets that never arrived.", s.Packets.Lost, "stream", s.Name)
	e.counter("packets_kernel_dropped", "RTP packets that found the socket's buffer full.", s.Packets.KernelDropped, "stream", s.Name)
	e.gauge("mean_tardiness_seconds", "Mean tardiness of the decoded frames.", s.MeanTardiness/1e3, "stream", s.Name)
	e.gauge("frame_cost_seconds", "Mean CPU time of a frame.", s.MeanCost/1e3, "stream", s.Name)
}
