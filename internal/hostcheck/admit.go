package hostcheck

import (
	"cmp"
	"fmt"
	"os/exec"

	"example.org/mpsd/ingest"
	"example.org/mpsd/internal/admission"
	"example.org/mpsd/internal/config"
	"example.org/mpsd/memregions"
)

// Admission puts a configuration through the tests that a run would, and
// reports whether all of it passes. It starts no task and contacts no camera.
func Admission(cfg *config.Config) (findings []Finding, admitted bool) {
	cpus, _ := cfg.Lanes() // Host has checked them
	admitted = true
	add := func(subject, detail string, err error) {
		if err != nil {
			detail, admitted = err.Error(), false
		}
		findings = append(findings, Finding{subject, err == nil, detail})
	}
	books, memory := admission.New(cpus, cfg.BusBandwidth), memregions.New(int64(cfg.Memory))
	lanes, err := books.PlaceAll(cfg.Hard)
	if err != nil {
		add("hard tasks", "", err)
		return findings, false
	}
	for i, h := range cfg.Hard {
		_, err := memory.SetAside(int64(h.Memory))
		if err == nil && len(h.Command) > 0 {
			_, err = exec.LookPath(h.Command[0])
		}
		add("hard task "+h.Name, fmt.Sprintf("admitted on CPU %d, with %.1f%% of it", cpus[lanes[i]], 100*h.Timing().Load()), err)
	}

	errs := make([]error, len(cfg.Streams))
	for id, s := range cfg.Streams {
		if s.Cost > 0 {
			books.Place(id, admission.Demand{Stream: s.Declared(), Threads: s.Threads})
			errs[id] = books.Admit(id)
		}
		if s.Source != "" && errs[id] == nil {
			var source *ingest.Source
			if source, errs[id] = ingest.Open(s.Source, ingest.Options{Interface: s.Interface, Transport: cmp.Or(s.Transport, cfg.Transport)}); source != nil {
				defer source.Close() // held until the end, so that two streams cannot share a port
			}
		}
	}
	offers := books.Offers()
	for id, s := range cfg.Streams {
		detail := "its source is valid; its cost and memory are measured when it runs"
		if s.Cost > 0 && errs[id] == nil {
			detail = fmt.Sprintf("admitted on CPU %d at quality %q, by its declared cost", cpus[books.Lane(id)], offers[id])
		}
		add("stream "+s.Name, detail, errs[id])
	}
	return findings, admitted
}
