package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"example.org/mpsd/internal/hostcheck"
	"example.org/mpsd/internal/report"
)

var checkCommand = command{
	name: "check", operands: "[SOURCE...]", summary: "say what this host can guarantee, and whether a configuration would be admitted",
	examples: `mpsd check
mpsd check --config mpsd.toml
mpsd check --hard 3ms/30ms --hard 5ms/50ms --cpus 1`,
	bind: func(f *flags) action {
		f.live()
		return f.check
	},
}

func (f *flags) check(_ context.Context, sources []string) error {
	c := f.cfg
	c.AddSources(sources)
	if err := c.Finish(); err != nil {
		return err
	}
	if c.HTTP != "" {
		if _, err := c.HTTPAddress(); err != nil {
			return err
		}
	}
	findings, realtime, err := hostcheck.Host(c)
	if err != nil {
		return err
	}
	decisions, admitted := hostcheck.Admission(c)

	var rows []string
	for i, finding := range append(findings, decisions...) {
		verdict := "ok"
		switch {
		case finding.OK:
		case i < len(findings):
			verdict = "note"
		default:
			verdict = "REFUSED"
		}
		rows = append(rows, fmt.Sprintf("%s\t%s\t%s", verdict, finding.Subject, finding.Detail))
	}
	if !f.Changed("json") {
		c.JSON = "" // a configuration's is for its runs
	}
	out, err := report.Create(c.JSON, "", []string{f.configFile})
	if out != nil && err == nil {
		err = json.NewEncoder(out).Encode(map[string]any{"realtime": realtime, "admitted": admitted, "findings": append(findings, decisions...)})
	}
	if err = errors.Join(err, report.Table(report.TextOutput(c.JSON), rows)); err != nil {
		return failure(err)
	}
	if !admitted {
		return errors.New("the configuration would not be admitted")
	}
	return nil
}
