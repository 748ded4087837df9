package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"s3gateway/internal/engine"
	"s3gateway/internal/history"
)

func newDiffCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "diff OBJECT V1 V2", Short: "Compare two versions; each is a number, an id, current, snap-N or snap-latest", Args: cobra.ExactArgs(3),
		Example: "  gateway diff s3://site/index.html 3 current\n  gateway diff s3://site/index.html snap-1 snap-latest",
	}
	return operatorCommand(cmd, func(o *operator, args []string) error {
		object, err := parseObject(args[0])
		if err != nil {
			return err
		}
		diff, err := post[history.Diff](o, "/diff", history.DiffRequest{Name: object, From: engine.Selector(args[1]), To: engine.Selector(args[2])})
		if err != nil {
			return err
		}
		for line := range strings.Lines(diff.Unified) {
			// Tabs are the only control characters that a terminal can be given.
			cells := strings.Split(strings.TrimSuffix(line, "\n"), "\t")
			for i := range cells {
				cells[i] = printable(cells[i])
			}
			if !o.json {
				fmt.Fprintln(cmd.OutOrStdout(), strings.Join(cells, "\t"))
			}
		}
		return show(o, diff, renderDiff)
	})
}

func renderDiff(t *table, d history.Diff) {
	if d.SameContent {
		t.row("The content is the same.")
	} else if d.Unified == "" {
		t.row(fmt.Sprintf("The content differs, and is binary or large: %s in version %d, %s in version %d.",
			size(d.From.Size), d.From.Number, size(d.To.Size), d.To.Number))
	}
	side := func(value *string) string {
		if value == nil {
			return "-"
		}
		return *value
	}
	rows(t, d.Metadata, []string{"METADATA", "FROM", "TO"}, func(c history.Change) []string { return []string{c.Name, side(c.From), side(c.To)} })
}
