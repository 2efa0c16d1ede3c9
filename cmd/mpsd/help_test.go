package main

import (
	"strings"
	"testing"
)

func helpText(c *command) string {
	var text strings.Builder
	c.printHelp(&text)
	return text.String()
}

func generatedText(t *testing.T, what string) string {
	t.Helper()
	var text strings.Builder
	must(t, generate(&text, []string{what}))
	return text.String()
}

func TestTheOverviewListsEveryCommand(t *testing.T) {
	var overview strings.Builder
	printOverview(&overview)
	for _, c := range commands() {
		contains(t, overview.String(), "\n  "+c.name+" ", c.summary+"\n")
	}
}

func TestEveryFlagIsInTheHelpTheManualAndTheCompletions(t *testing.T) {
	manual := generatedText(t, "man")
	completions := generatedText(t, "bash")
	for _, c := range commands() {
		help := helpText(c)
		_, manualSection, _ := strings.Cut(manual, ".SH\nmpsd "+c.name+" ")
		manualSection, _, _ = strings.Cut(manualSection, ".SH")
		_, branch, _ := strings.Cut(completions, "\t"+c.name+":*:-*)")
		branch, _, _ = strings.Cut(branch, "\n")

		for _, flag := range c.visibleFlags() {
			contains(t, help, "--"+flag.Name+" ")
			contains(t, manualSection, strings.ReplaceAll("\n--"+flag.Name+" ", "-", `\-`))
			contains(t, branch, "--"+flag.Name+" ")
		}
		contains(t, branch, "--help'")
	}
}

func TestAHiddenFlagIsAcceptedButNotShown(t *testing.T) {
	c := decodeCommand()
	parsedSettings(t, c, "--max-age", "1s")
	if help := helpText(c); strings.Contains(help, "max-age") {
		t.Errorf("the help shows --max-age, want it hidden:\n%s", help)
	}
	for _, flag := range c.visibleFlags() {
		if flag.Name == "max-age" {
			t.Error("the manual and the completions show --max-age, want it hidden")
		}
	}
}

func TestOnlyCommandsThatTakeSourcesExplainThem(t *testing.T) {
	for _, c := range commands() {
		want := c.name == "run" || c.name == "check"
		if got := strings.Contains(helpText(c), "A SOURCE is"); got != want {
			t.Errorf("the help of %s explains a source: got %v, want %v", c.name, got, want)
		}
	}
}

func TestADefaultIsShownUnlessItIsZeroOrDependsOnTheHost(t *testing.T) {
	for _, tc := range []struct {
		command *command
		flag    string
		want    string
	}{
		{command: runCommand(), flag: "policy", want: " (default mps)"},
		{command: runCommand(), flag: "max-age", want: " (default 200ms)"},
		{command: runCommand(), flag: "threads", want: " (default 1)"},
		{command: demoCommand(), flag: "duration", want: " (default 30s)"},
		{command: runCommand(), flag: "duration"},
		{command: runCommand(), flag: "loop"},
		{command: runCommand(), flag: "memory"},
		{command: runCommand(), flag: "node"},
		{command: simulateCommand(), flag: "max-age"},
		{command: paperCommand(), flag: "runs"},
	} {
		f, _ := tc.command.newFlags()
		if got := defaultNote(f.Lookup(tc.flag)); got != tc.want {
			t.Errorf("mpsd %s --%s: got the note %q, want %q", tc.command.name, tc.flag, got, tc.want)
		}
	}
}

func TestEveryExampleUsesOnlyFlagsThatExist(t *testing.T) {
	for _, c := range commands() {
		f, _ := c.newFlags()
		for _, example := range c.examples {
			for word := range strings.FieldsSeq(example) {
				if name, isFlag := strings.CutPrefix(word, "--"); isFlag && f.Lookup(name) == nil {
					t.Errorf("the example %q uses %s, which %s does not have", example, word, c.name)
				}
			}
		}
	}
}

func TestTheManualEscapesWhatRoffWouldInterpret(t *testing.T) {
	var got strings.Builder
	writeRoff(&got, ".B", `.mkv or a\b`, "--loop\n.ts, a.b")
	const want = `.B
\&.mkv or a\eb
\-\-loop
\&.ts, a.b
`
	if got.String() != want {
		t.Errorf("got %q, want %q", &got, want)
	}
}

func TestZshLoadsTheCompletionsOfBash(t *testing.T) {
	want := "autoload -U +X bashcompinit && bashcompinit\n" + generatedText(t, "bash")
	if got := generatedText(t, "zsh"); got != want {
		t.Errorf("got:\n%s\nwant:\n%s", got, want)
	}
}

func TestGenerateTakesExactlyOneKnownOperand(t *testing.T) {
	for _, operands := range [][]string{nil, {"fish"}, {"man", "bash"}} {
		checkErrorSays(t, generate(new(strings.Builder), operands), "man, bash or zsh")
	}
}
