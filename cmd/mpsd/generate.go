package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/pflag"
)

// generateCommand derives the manual page and the completions from the commands
// and their flags, so that they cannot drift apart.
func generateCommand() *command {
	return &command{
		name:     "generate",
		operands: "man|bash|zsh",
		summary:  "print the manual page, or a shell's completions",
		examples: []string{
			"mpsd generate man | man -l -",
			"source <(mpsd generate bash)",
		},
		bind: func(*flags) action {
			return func(_ context.Context, operands []string) error { return generate(os.Stdout, operands) }
		},
	}
}

func generate(w io.Writer, operands []string) error {
	switch strings.Join(operands, " ") {
	case "man":
		writeManual(w)
	case "bash":
		writeCompletions(w)
	case "zsh":
		// With this line, zsh runs completions that were written for bash.
		fmt.Fprintln(w, "autoload -U +X bashcompinit && bashcompinit")
		writeCompletions(w)
	default:
		return errors.New("say what to generate: man, bash or zsh")
	}
	return nil
}

// visibleFlags lists the flags that the command's help shows, in the same order.
func (c *command) visibleFlags() []*pflag.Flag {
	var visible []*pflag.Flag
	f, _ := c.newFlags()
	f.VisitAll(func(flag *pflag.Flag) {
		if !flag.Hidden {
			visible = append(visible, flag)
		}
	})
	return visible
}

// writeManual writes the manual page in the language of man(7). A macro that
// has no argument, such as .SH or .B, applies to the next line.
func writeManual(w io.Writer) {
	fmt.Fprintf(w, ".TH MPSD 1 \"\" \"mpsd %s\"\n", version)
	writeRoff(w, ".SH NAME", "mpsd - "+tagline)
	fmt.Fprintln(w, ".SH SYNOPSIS")
	writeRoff(w, ".B mpsd", "COMMAND [FLAGS]")
	writeRoff(w, ".SH DESCRIPTION", sourceHelp)
	for _, c := range commands() {
		writeRoff(w, ".SH", c.usage(), c.summary)
		fmt.Fprintln(w, ".PP")
		writeRoff(w, ".EX", c.examples...)
		fmt.Fprintln(w, ".EE")
		for _, flag := range c.visibleFlags() {
			valueName, usage := pflag.UnquoteUsage(flag)
			fmt.Fprintln(w, ".TP")
			writeRoff(w, ".B", "--"+flag.Name+" "+valueName, usage+defaultNote(flag))
		}
	}
	writeRoff(w, ".SH EXIT STATUS", statusHelp)
	writeRoff(w, ".SH FILES", "/etc/mpsd/mpsd.toml, and the manual in /usr/share/doc/mpsd.")
}

// writeRoff writes a macro, and then lines of plain text. It escapes what roff
// would interpret in those: a backslash, a hyphen, and a dot that starts a line.
func writeRoff(w io.Writer, macro string, lines ...string) {
	escaper := strings.NewReplacer(`\`, `\e`, "-", `\-`, "\n.", "\n\\&.")
	text := "\n" + strings.Join(lines, "\n")
	fmt.Fprintln(w, macro+escaper.Replace(text))
}

// defaultNote returns the words that give a flag's default, or "" if that is a zero value.
func defaultNote(flag *pflag.Flag) string {
	switch flag.DefValue {
	case "", "0", "false":
		return ""
	}
	return " (default " + flag.DefValue + ")"
}

// completionScript is the format of the bash script. Its case statement matches
// COMMAND:PREVIOUS_WORD:CURRENT_WORD. The first verb takes a branch of that
// statement for each command, and the second takes the commands' names.
const completionScript = `_mpsd() {
	local current=${COMP_WORDS[COMP_CWORD]} words=
	case ${COMP_WORDS[1]}:${COMP_WORDS[COMP_CWORD-1]}:$current in
	*:--policy:*) words='mps mps-paper mps-slack cbs cbs-throttled' ;;
%s	esac
	if [[ $COMP_CWORD == 1 || ${COMP_WORDS[1]} == help ]]; then words='%s help --version'; fi
	COMPREPLY=($(compgen -W "$words" -- "$current"))
}
complete -o default -F _mpsd mpsd
`

func writeCompletions(w io.Writer) {
	var names []string
	var branches strings.Builder
	for _, c := range commands() {
		names = append(names, c.name)
		var words []string
		for _, flag := range c.visibleFlags() {
			words = append(words, "--"+flag.Name)
		}
		words = append(words, "--help")
		fmt.Fprintf(&branches, "\t%s:*:-*) words='%s' ;;\n", c.name, strings.Join(words, " "))
	}
	fmt.Fprintf(w, completionScript, &branches, strings.Join(names, " "))
}
