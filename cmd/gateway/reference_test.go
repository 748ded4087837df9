package main

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"s3gateway/internal/access"
	"s3gateway/internal/admin"
	"s3gateway/meta"
)

const referenceFile = "../../docs/reference.md"

const referenceOpening = `# Reference

<!-- Generated from the code: go test ./cmd/gateway -run TestReference -update -->

[Commands and flags](#commands), [admin API routes](#admin-api-routes) and [metrics](#metrics).
[Operator commands](commands.md) explains the arguments, and [Running a server](server.md) the server.

## Commands

`

func TestReferenceIsInStepWithTheCode(t *testing.T) {
	page := new(markdown)
	page.WriteString(referenceOpening)
	page.commands()
	page.routes()
	page.metrics(scrapeMetrics(t))
	if *update {
		must(t, os.WriteFile(referenceFile, []byte(page.String()), 0o644))
	}
	if diff := cmp.Diff(readFile(t, referenceFile), page.String()); diff != "" {
		t.Errorf("run the test with -update to rewrite the reference:\n%s", diff)
	}
}

type markdown struct{ strings.Builder }

func (m *markdown) row(cells ...string) {
	for _, cell := range cells {
		m.WriteString("| " + strings.ReplaceAll(cell, "|", `\|`) + " ")
	}
	m.WriteString("|\n")
}

func (m *markdown) heading(cells ...string) {
	m.row(cells...)
	m.row(slices.Repeat([]string{"---"}, len(cells))...)
}

// code sets each text that is not empty as code.
func code(texts ...string) string {
	var spans []string
	for _, text := range texts {
		if text != "" {
			spans = append(spans, "`"+text+"`")
		}
	}
	return strings.Join(spans, ", ")
}

func (m *markdown) commands() {
	// A command that only holds others has no flags, and nothing to look up.
	commands := slices.DeleteFunc(commandsUnder(newRootCommand())[1:], func(cmd *cobra.Command) bool {
		return cmd.HasSubCommands() && !cmd.HasFlags() || cmd.Name() == "help"
	})
	m.heading("command", "what it does")
	for _, cmd := range commands {
		name := strings.TrimPrefix(cmd.CommandPath(), "gateway ")
		m.row(fmt.Sprintf("[%s](#gateway-%s)", code(name), strings.ReplaceAll(name, " ", "-")), cmd.Short)
	}
	m.WriteString("\nEvery command that calls a server also has these flags:\n\n")
	common := operatorCommand(new(cobra.Command), nil)
	m.flags(flagsOf(common))
	for _, cmd := range commands {
		flags := flagsOf(cmd)
		if cmd.Flag("admin") != nil {
			flags = slices.DeleteFunc(flags, func(f *pflag.Flag) bool { return common.Flag(f.Name) != nil })
		}
		m.command(cmd, flags)
	}
}

func (m *markdown) command(cmd *cobra.Command, flags []*pflag.Flag) {
	about := cmd.Long
	if about == "" {
		about = cmd.Short + "."
	}
	fmt.Fprintf(m, "\n### %s\n\n%s\n\n%s\n\n```sh\n", cmd.CommandPath(), code(cmd.Parent().CommandPath()+" "+cmd.Use), about)
	for line := range strings.Lines(cmd.Example) {
		m.WriteString(strings.TrimSpace(line) + "\n")
	}
	m.WriteString("```\n")
	if len(flags) > 0 {
		m.WriteString("\n")
		m.flags(flags)
	}
}

func (m *markdown) flags(flags []*pflag.Flag) {
	m.heading("flag", "default", "meaning")
	for _, f := range flags {
		placeholder, usage := pflag.UnquoteUsage(f)
		names, initial := []string{strings.TrimSpace("--" + f.Name + " " + placeholder)}, f.DefValue
		if f.Shorthand != "" {
			names = append(names, "-"+f.Shorthand)
		}
		if slices.Contains([]string{"false", "0", "0s", "[]"}, initial) {
			initial = ""
		}
		m.row(code(names...), code(initial), usage)
	}
}

func (m *markdown) routes() {
	m.WriteString("\n## Admin API routes\n\n[Admin API](admin-api.md) says how calls are signed, and what each takes and answers. " +
		"An owner is that of the bucket\nin the call. The last column has the modes of key that can make it.\n\n")
	m.heading("route", "query", "for", "key")
	for _, call := range admin.Describe() {
		who := "root"
		if call.ForOwners {
			who = "root, owner"
		}
		modes := []string{"full"}
		for _, mode := range []meta.KeyMode{meta.NoDelete, meta.ReadOnly} {
			if access.CheckMode(mode, call.Effect) == nil {
				modes = append(modes, string(mode))
			}
		}
		m.row(code(call.Method+" "+call.Path), code(call.Parameters...), who, strings.Join(modes, ", "))
	}
}

func (m *markdown) metrics(metrics []metric) {
	m.WriteString("\n## Metrics\n\n[Admin API](admin-api.md#metrics) says where they are served, and explains some labels.\n\n")
	m.heading("metric", "type", "labels", "meaning")
	for _, each := range metrics {
		m.row(code(each.name), each.kind, code(each.labels...), each.help)
	}
}
