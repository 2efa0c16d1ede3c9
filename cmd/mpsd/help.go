package main

import (
	"fmt"
	"io"
	"strings"
)

const tagline = "decode live video on the same CPUs as hard real-time tasks"

const sourceHelp = `A SOURCE is [NAME=] and then rtp://HOST:PORT to listen on, an rtsp:// URL, an .sdp
file, a .pcap or .pcapng capture, or a media file.`

const statusHelp = "Exit status: 0 done, 1 failed while running, 2 bad usage or configuration, or hard tasks not admitted."

func printOverview(w io.Writer) {
	fmt.Fprintf(w, "mpsd: %s\n\nUsage: mpsd COMMAND [FLAGS]\n\n", tagline)
	for _, c := range commands() {
		fmt.Fprintf(w, "  %-11s %s\n", c.name, c.summary)
	}
	fmt.Fprintf(w, "\nExamples:\n  mpsd demo\n%s\n\"mpsd help COMMAND\" lists its flags, and \"mpsd --version\" the version.\n%s\n", indent(runCommand.examples), statusHelp)
}

func (c *command) printHelp(w io.Writer) {
	f, _ := c.newFlags()
	fmt.Fprintf(w, "mpsd %s: %s\n\nUsage: %s\n\n", c.name, c.summary, c.usage())
	if strings.Contains(c.operands, "SOURCE") {
		fmt.Fprintf(w, "%s\n\n", sourceHelp)
	}
	fmt.Fprintf(w, "Examples:\n%s", indent(c.examples))
	if f.HasFlags() {
		fmt.Fprintf(w, "\nFlags:\n%s", f.FlagUsagesWrapped(110))
	}
}

func (c *command) usage() string {
	return strings.TrimSpace("mpsd " + c.name + " [FLAGS] " + c.operands)
}

func indent(lines string) string { return "  " + strings.ReplaceAll(lines, "\n", "\n  ") + "\n" }
