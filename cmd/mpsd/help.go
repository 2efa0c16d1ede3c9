package main

import (
	"fmt"
	"io"
	"strings"
)

// These texts are shared by the help and the manual page.
const (
	tagline = "decode live video on the same CPUs as hard real-time tasks"

	sourceHelp = "A SOURCE is [NAME=] and then rtp://HOST:PORT or udp://HOST:PORT to listen on, an\n" +
		"rtsp://, srt:// or http:// URL, an .sdp file, a .pcap or .pcapng capture, or a\n" +
		"media file."

	statusHelp = "Exit status: 0 done, 1 failed while running, " +
		"2 bad usage or configuration, or hard tasks not admitted."
)

// helpWidth is the column at which the descriptions of flags are wrapped.
const helpWidth = 110

// printOverview prints the text of "mpsd help".
func printOverview(w io.Writer) {
	fmt.Fprintf(w, "mpsd: %s\n\n", tagline)
	fmt.Fprintf(w, "Usage: mpsd COMMAND [FLAGS]\n\n")
	for _, c := range commands() {
		fmt.Fprintf(w, "  %-11s %s\n", c.name, c.summary)
	}
	fmt.Fprintln(w)
	printExamples(w, append([]string{"mpsd demo"}, runCommand().examples...))
	fmt.Fprintln(w)
	fmt.Fprintln(w, `"mpsd help COMMAND" lists its flags, and "mpsd --version" the version.`)
	fmt.Fprintln(w, statusHelp)
}

// printHelp prints the text of "mpsd help COMMAND".
func (c *command) printHelp(w io.Writer) {
	fmt.Fprintf(w, "mpsd %s: %s\n\n", c.name, c.summary)
	fmt.Fprintf(w, "Usage: %s\n\n", c.usage())
	if strings.Contains(c.operands, "SOURCE") {
		fmt.Fprintf(w, "%s\n\n", sourceHelp)
	}
	printExamples(w, c.examples)

	f, _ := c.newFlags()
	if f.HasFlags() {
		fmt.Fprintf(w, "\nFlags:\n%s", f.FlagUsagesWrapped(helpWidth))
	}
}

func (c *command) usage() string {
	return strings.TrimSpace("mpsd " + c.name + " [FLAGS] " + c.operands)
}

func printExamples(w io.Writer, examples []string) {
	fmt.Fprintln(w, "Examples:")
	for _, example := range examples {
		fmt.Fprintf(w, "  %s\n", example)
	}
}
