// Command mpsd decodes live video beside hard real-time tasks. Run "mpsd help".
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"os/signal"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/pflag"

	"example.org/mpsd/internal/av"
	"example.org/mpsd/internal/cluster"
	"example.org/mpsd/internal/config"
	"example.org/mpsd/internal/server"
)

// version is set by the Makefile.
var version = "0.1.0"

// mediaCommand is how the control process starts the media process.
const mediaCommand = "media-process"

// command is one of mpsd's subcommands.
type command struct {
	name, operands, summary, examples string

	// defaults, if not nil, adjusts the settings before any file or flag does.
	defaults func(*config.Config)
	// bind declares the flags, and returns what to do once they are parsed.
	bind func(f *flags) action
}

// An action's error is the user's, with status 2, unless it is an exitError.
type action func(ctx context.Context, operands []string) error

// exitError ends the program with a status. With no cause it has been reported.
type exitError struct {
	status int
	cause  error
}

func (e exitError) Error() string { return fmt.Sprint(e.cause) }

// failure marks an error, if there is one, as met while running.
func failure(err error) error {
	if err == nil {
		return nil
	}
	return exitError{server.Failed, err}
}

func commands() []*command {
	return []*command{&runCommand, &decodeCommand, &demoCommand, &simulateCommand, &paperCommand, &checkCommand, &queryCommand, &exportCommand, &generateCommand}
}

func main() { os.Exit(mpsd(os.Args[1:])) }

func mpsd(args []string) int {
	log.SetFlags(0)
	log.SetPrefix("mpsd: ")
	cluster.StopSampler()
	if len(args) == 0 {
		printOverview(os.Stderr)
		return server.BadUsage
	}
	name, args := args[0], args[1:]
	switch name {
	case mediaCommand:
		return server.Main()
	case "--version", "version":
		fmt.Printf("mpsd %s (%s, FFmpeg %s)\n", version, runtime.Version(), av.Version())
		return server.Done
	case "help", "--help", "-h":
		if len(args) == 0 {
			printOverview(os.Stdout)
			return server.Done
		}
		name, args = args[0], []string{"--help"}
	}
	all := commands()
	i := slices.IndexFunc(all, func(c *command) bool { return c.name == name })
	if i < 0 {
		log.Printf("unknown command %.20q: see \"mpsd help\"", strings.SplitN(name, ":", 2)[0])
		return server.BadUsage
	}

	err := all[i].execute(args)
	exit, ok := errors.AsType[exitError](err)
	if !ok && err != nil {
		exit = exitError{server.BadUsage, err}
	}
	if exit.cause != nil {
		log.Print(exit.cause)
	}
	return exit.status
}

// execute parses the command line twice: first to find the configuration file,
// and then over that file's settings, so that flags win.
func (c *command) execute(args []string) error {
	f, do := c.newFlags()
	err := f.Parse(args)
	if path := f.configFile; err == nil && path != "" {
		f, do = c.newFlags()
		if err := f.cfg.Load(path); err != nil {
			return err
		}
		err = f.Parse(args)
	}
	if errors.Is(err, pflag.ErrHelp) {
		c.printHelp(os.Stdout)
		return nil
	}
	if err != nil {
		return fmt.Errorf("%w: see \"mpsd help %s\"", err, c.name)
	}
	if c.operands == "" && f.NArg() > 0 {
		return fmt.Errorf("%s takes only flags: see \"mpsd help %[1]s\"", c.name)
	}
	f.cfg.LoadSecrets()
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE) // a lost log must not kill a control loop
	ending := []os.Signal{syscall.SIGINT, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // as it is under nohup
		ending = append(ending, syscall.SIGHUP)
	}
	ctx, stop := signal.NotifyContext(context.Background(), ending...)
	// A second signal kills, but not at once: timeout(1) sends every signal twice.
	context.AfterFunc(ctx, func() { time.AfterFunc(time.Second, stop) })
	return do(ctx, f.Args())
}

// dieOnSignals is for commands that have nothing to flush.
func dieOnSignals() { signal.Reset(syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGPIPE) }

func (c *command) newFlags() (*flags, action) {
	f := &flags{FlagSet: pflag.NewFlagSet(c.name, pflag.ContinueOnError), cfg: config.Default()}
	f.SortFlags, f.Usage = false, func() {}
	f.SetOutput(io.Discard)
	if c.defaults != nil {
		c.defaults(f.cfg)
	}
	return f, c.bind(f)
}
