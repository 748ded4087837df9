package main

import (
	"slices"
	"strings"
	"testing"
)

// callsIn returns the arguments of each line that runs the program, up to a redirection or comment.
func callsIn(text string) (calls [][]string) {
	for line := range strings.Lines(text) {
		words := strings.Fields(line)
		if end := slices.IndexFunc(words, func(word string) bool { return word == ">" || word == "#" }); end >= 0 {
			words = words[:end]
		}
		if len(words) > 0 && words[0] == "gateway" {
			calls = append(calls, words[1:])
		}
	}
	return calls
}

func TestEveryCommandHasAnExampleThatParses(t *testing.T) {
	for _, cmd := range commandsUnder(newRootCommand()) {
		path, shown := cmd.CommandPath(), false
		for _, args := range callsIn(cmd.Example) {
			called, err := parseCall(args)
			if err != nil {
				t.Errorf("%s has the example %q: %v", path, args, err)
				continue
			}
			shown = shown || strings.HasPrefix(called.CommandPath()+" ", path+" ")
		}
		if !shown {
			t.Errorf("%s has no example of itself", path)
		}
	}
}

func TestParseCallRefusesWhatTheProgramWould(t *testing.T) {
	for _, call := range []string{"nonsense", "migrate nonsense", "check --nonsense", "serve --format 9", "diff s3://b/k", "pin s3://b/k", "restore s3://b/k"} {
		if _, err := parseCall(strings.Fields(call)); err == nil {
			t.Errorf("%q parses", call)
		}
	}
}
