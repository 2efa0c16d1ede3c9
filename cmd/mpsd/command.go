package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/pflag"

	"example.org/mpsd/internal/config"
)

// command is one of mpsd's subcommands.
type command struct {
	name string
	// operands shows in the usage line what may follow the flags. If it is
	// empty, the command refuses operands.
	operands string
	summary  string
	// examples are command lines for the help and the manual page.
	examples []string

	// reloads means that the command can read its configuration file again while it runs.
	reloads bool
	// defaults, if not nil, adjusts the settings before any file or flag does.
	defaults func(*config.Config)
	// bind declares the flags, and returns what to do once they are parsed. It
	// must do nothing else, since the help calls it too, and parse may call it twice.
	bind func(f *flags) action
}

// An action does a command's work. An error that it returns counts as the
// user's, with exit status 2, unless it is an exitError.
type action func(ctx context.Context, operands []string) error

// execute runs the command with the arguments that follow its name.
func (c *command) execute(args []string) error {
	f, do, err := c.parse(args)
	if errors.Is(err, pflag.ErrHelp) {
		c.printHelp(os.Stdout)
		return nil
	}
	if err != nil {
		return err
	}
	if c.reloads && f.configFile != "" {
		f.reload.Requests = reloadRequests()
		f.reload.Load = func() (*config.Config, error) { return c.load(args) }
	}
	return do(handleSignals(f.reload.Requests != nil), f.Args())
}

// load reads the settings of a live run again.
func (c *command) load(args []string) (*config.Config, error) {
	f, _, err := c.parse(args)
	if err != nil {
		return nil, err
	}
	f.cfg.AddSources(f.Args())
	if !hasWork(f.cfg) {
		return nil, fmt.Errorf("%s gives nothing to do", f.configFile) // An editor may be half way through saving it.
	}
	return f.cfg, nil
}

// parse builds the command's settings in layers: the defaults, then the
// configuration file, then the flags, then the secrets in the environment. If
// the user asks for help, the error wraps [pflag.ErrHelp].
func (c *command) parse(args []string) (*flags, action, error) {
	f, do := c.newFlags()
	err := f.Parse(args)
	if err == nil && f.configFile != "" {
		// The first pass only found the file. A second starts from the file's
		// settings, so that flags win.
		path := f.configFile
		f, do = c.newFlags()
		if err := f.cfg.Load(path); err != nil {
			return nil, nil, err
		}
		err = f.Parse(args)
	}
	if err != nil {
		return nil, nil, fmt.Errorf(`%w: see "mpsd help %s"`, err, c.name)
	}
	if c.operands == "" && f.NArg() > 0 {
		return nil, nil, fmt.Errorf(`%s takes only flags: see "mpsd help %s"`, c.name, c.name)
	}
	f.cfg.LoadSecrets()
	return f, do, nil
}

// newFlags returns the command's flags, bound to fresh default settings, and
// the action that reads those settings.
func (c *command) newFlags() (*flags, action) {
	set := pflag.NewFlagSet(c.name, pflag.ContinueOnError)
	set.SortFlags = false
	// The help and the errors are printed by mpsd, and not by pflag.
	set.Usage = func() {}
	set.SetOutput(io.Discard)

	f := &flags{FlagSet: set, cfg: config.Default()}
	if c.defaults != nil {
		c.defaults(f.cfg)
	}
	return f, c.bind(f)
}
