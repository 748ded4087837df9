package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"s3gateway/internal/admin"
	"s3gateway/lifecycle"
)

func newPruneCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "prune PATH", Short: "Apply the tiers' limits now, without waiting for each key's next write", Args: cobra.ExactArgs(1),
		Example: "  gateway prune s3://site --dry-run",
	}
	care, detach := newCaution(cmd), detachFlag(cmd)
	limit := cmd.Flags().Int("limit", 100, "list up to `N` actions beforehand; the totals count them all")
	return operatorCommand(cmd, func(o *operator, args []string) error {
		path, err := parsePath(args[0])
		if err != nil {
			return err
		}
		if care.dryRun || !care.yes {
			req := admin.PruneRequest{PruneRequest: lifecycle.PruneRequest{Path: path, DryRun: true}, Limit: limit}
			plan, err := postSlowly[admin.PruneReply](o, "counting", "/prune", req)
			if err != nil {
				return err
			}
			if care.dryRun {
				return show(o, plan, renderPrunePlan)
			}
			if err := o.showBeforeAsking(func(t *table) { renderPrunePlan(t, plan) }); err != nil {
				return err
			}
			question := fmt.Sprintf("Remove %s for good, and mark %s deleted?", amount(plan.Removed, "version"), plural(plan.MarkedDeleted.Count, "key"))
			if err := care.confirm(o, question); err != nil {
				return err
			}
		}
		done, err := postSlowly[lifecycle.Tally](o, "pruning", "/prune", lifecycle.PruneRequest{Path: path, Detach: *detach})
		if err != nil {
			return err
		}
		if *detach {
			return showLifecycleStatus(o, args)
		}
		return show(o, done, renderTally)
	})
}

func renderPrunePlan(t *table, plan admin.PruneReply) {
	t.row("If it were run:")
	renderTally(t, plan.Tally)
	renderActions(t, plan.Actions)
	t.warnings(withTruncation(plan.Warnings, plan.Truncated))
}
