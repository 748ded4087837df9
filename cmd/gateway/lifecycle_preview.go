package main

import (
	"cmp"

	"github.com/spf13/cobra"

	"s3gateway/internal/retention"
	"s3gateway/lifecycle"
)

func newPreviewCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "preview PATH",
		Short:   "Say what rules and tiers will do by some time",
		Example: "  gateway lifecycle preview s3://logs --at +30d --rules lifecycle.json",
		Args:    cobra.ExactArgs(1),
	}
	var req lifecycle.PreviewRequest
	var at timeValue
	file := newRuleFile(cmd, "try the rules in this `FILE` in place of the bucket's")
	cmd.Flags().Var(&at, "at", "look ahead to this time, such as 2030-01-31 or +30d (default now)")
	cmd.Flags().IntVar(&req.Limit, "limit", 100, "list up to `N` actions; the totals count them all")
	return operatorCommand(cmd, func(o *operator, args []string) (err error) {
		if req.Path, err = parsePath(args[0]); err != nil {
			return err
		}
		if req.At = at.Time; cmd.Flags().Changed("rules") {
			if req.Rules, err = file.read(cmd); err != nil {
				return err
			}
		}
		preview, err := postSlowly[lifecycle.Preview](o, "looking ahead", "/lifecycle/preview", req)
		if err != nil {
			return err
		}
		return show(o, preview, renderPreview)
	})
}

func describeStep(s retention.Step) string {
	if s.Action == retention.Move {
		return "transition to " + s.Class.String()
	}
	return string(s.Action)
}

func renderPreview(t *table, p lifecycle.Preview) {
	t.row("By " + moment(p.At) + ", if nothing is written meanwhile:")
	renderTally(t, p.Tally)
	if !p.Next.IsZero() {
		t.section("After that, from " + moment(p.Next) + " on, it " + describeTally(p.Later) + ".")
	}
	rows(t, p.Rules, []string{"RULE", "MATCHES", "SIZE", "FIRST ACTS"}, func(r lifecycle.RuleReport) []string {
		matches := plural(r.Objects, "object")
		if r.Uploads > 0 {
			matches += ", " + plural(r.Uploads, "upload")
		}
		return []string{string(r.Rule), orDash(!r.Enabled, matches), orDash(!r.Enabled, size(r.Versions.Bytes)), moment(r.First)}
	})
	rows(t, p.Causes, []string{"BY", "ACTION", "COUNT", "SIZE"}, func(c lifecycle.CauseTally) []string {
		return []string{c.Label(), string(c.Action), count(c.Count), size(c.Bytes)}
	})
	renderActions(t, p.Actions)
	t.warnings(withTruncation(p.Warnings, p.Truncated))
}

func renderActions(t *table, actions []retention.Event) {
	rows(t, actions, []string{"WHEN", "ACTION", "SIZE", "VERSION OR UPLOAD", "KEY"}, func(e retention.Event) []string {
		return []string{moment(e.At), describeStep(e.Step), size(e.Size), cmp.Or(string(e.Version), string(e.Upload)), string(e.Key)}
	})
}

func withTruncation(warnings []string, truncated bool) []string {
	if truncated {
		return append(warnings, "there are more actions; --limit lists them")
	}
	return warnings
}
