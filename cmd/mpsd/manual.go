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

// The manual page and the completions come from the flags, so they cannot drift.
var generateCommand = command{
	name: "generate", operands: "man|bash|zsh", summary: "print the manual page, or a shell's completions",
	examples: `mpsd generate man | man -l -
source <(mpsd generate bash)`,
}

func init() { // in the literal, this would refer to itself through commands
	generateCommand.bind = func(*flags) action {
		return func(_ context.Context, what []string) error {
			switch strings.Join(what, " ") {
			case "man":
				writeManual(os.Stdout)
			case "zsh":
				fmt.Println("autoload -U +X bashcompinit && bashcompinit")
				writeCompletions(os.Stdout)
			case "bash":
				writeCompletions(os.Stdout)
			default:
				return errors.New("say what to generate: man, bash or zsh")
			}
			return nil
		}
	}
}

func (c *command) eachFlag(visit func(*pflag.Flag)) {
	f, _ := c.newFlags()
	f.VisitAll(func(flag *pflag.Flag) {
		if !flag.Hidden {
			visit(flag)
		}
	})
}

func writeManual(w io.Writer) {
	roff := func(text string) string {
		return strings.NewReplacer(`\`, `\e`, "-", `\-`, "\n.", "\n\\&.").Replace("\n" + text)
	}
	fmt.Fprintf(w, ".TH MPSD 1 \"\" \"mpsd %s\"\n.SH NAME%s\n.SH SYNOPSIS\n.B mpsd\nCOMMAND [FLAGS]\n.SH DESCRIPTION%s\n", version, roff("mpsd - "+tagline), roff(sourceHelp))
	for _, c := range commands() {
		fmt.Fprintf(w, ".SH%s%s\n.PP\n.EX%s\n.EE\n", roff(c.usage()), roff(c.summary), roff(c.examples))
		c.eachFlag(func(flag *pflag.Flag) {
			value, usage := pflag.UnquoteUsage(flag)
			if flag.DefValue != "" && flag.DefValue != "0" && flag.DefValue != "false" {
				usage += " (default " + flag.DefValue + ")"
			}
			fmt.Fprintf(w, ".TP\n.B%s%s\n", roff("--"+flag.Name+" "+value), roff(usage))
		})
	}
	fmt.Fprintf(w, ".SH EXIT STATUS%s\n.SH FILES\n/etc/mpsd/mpsd.toml, and the manual in /usr/share/doc/mpsd.\n", roff(statusHelp))
}

func writeCompletions(w io.Writer) {
	var names, cases strings.Builder
	for _, c := range commands() {
		fmt.Fprintf(&names, "%s ", c.name)
		fmt.Fprintf(&cases, "\t%s:*:-*) words='", c.name)
		c.eachFlag(func(flag *pflag.Flag) { fmt.Fprintf(&cases, "--%s ", flag.Name) })
		cases.WriteString("--help' ;;\n")
	}
	fmt.Fprintf(w, `_mpsd() {
	local current=${COMP_WORDS[COMP_CWORD]} words=
	case ${COMP_WORDS[1]}:${COMP_WORDS[COMP_CWORD-1]}:$current in
	*:--policy:*) words='mps mps-paper mps-slack cbs cbs-throttled' ;;
%s	esac
	if [[ $COMP_CWORD == 1 || ${COMP_WORDS[1]} == help ]]; then words='%shelp --version'; fi
	COMPREPLY=($(compgen -W "$words" -- "$current"))
}
complete -o default -F _mpsd mpsd
`, &cases, &names)
}
