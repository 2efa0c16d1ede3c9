package main

import (
	"context"
	"encoding/json"
	"errors"
	"slices"

	"example.org/mpsd/internal/hostcheck"
	"example.org/mpsd/internal/report"
)

func checkCommand() *command {
	return &command{
		name:     "check",
		operands: "[SOURCE...]",
		summary:  "say what this host can guarantee, and whether a configuration would be admitted",
		examples: []string{
			"mpsd check",
			"mpsd check --config mpsd.toml",
			"mpsd check --hard 3ms/30ms --hard 5ms/50ms --cpus 1",
		},
		bind: func(f *flags) action {
			f.addLiveFlags()
			return f.check
		},
	}
}

// checkResult is the JSON output of "mpsd check".
type checkResult struct {
	Admitted bool                `json:"admitted"`
	Findings []hostcheck.Finding `json:"findings"`
	Realtime bool                `json:"realtime"`
}

func (f *flags) check(_ context.Context, sources []string) error {
	cfg := f.cfg
	cfg.AddSources(sources)
	if err := cfg.Finish(); err != nil {
		return err
	}
	if cfg.HTTP != "" {
		if _, err := cfg.HTTPAddress(); err != nil {
			return err
		}
	}
	if !f.Changed("json") {
		cfg.JSON = "" // A configuration file names the summary of its runs, which a check must not overwrite.
	}

	host, realtime, err := hostcheck.Host(cfg)
	if err != nil {
		return err
	}
	decisions, admitted := hostcheck.Admission(cfg)

	result := checkResult{Admitted: admitted, Findings: slices.Concat(host, decisions), Realtime: realtime}
	jsonErr := result.save(cfg.JSON, f.configFile)
	// A weakness of the host is only a note, because a run would still start.
	rows := slices.Concat(findingRows(host, "note"), findingRows(decisions, "REFUSED"))
	tableErr := report.Table(report.TextOutput(cfg.JSON), rows)
	if err := errors.Join(jsonErr, tableErr); err != nil {
		return failure(err)
	}
	if !admitted {
		return errors.New("the configuration would not be admitted")
	}
	return nil
}

// save writes the result to the named output, if there is one. It refuses to
// overwrite the configuration file.
func (r checkResult) save(name, configFile string) error {
	out, err := report.Create(name, "", []string{configFile})
	if out == nil || err != nil {
		return err
	}
	return json.NewEncoder(out).Encode(r)
}

// findingRows returns a table row for each finding, which starts with "ok" or with notOK.
func findingRows(findings []hostcheck.Finding, notOK string) []string {
	var rows []string
	for _, finding := range findings {
		label := notOK
		if finding.OK {
			label = "ok"
		}
		rows = append(rows, tableRow(label, finding.Subject, finding.Detail))
	}
	return rows
}
