package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"s3gateway/migration"
)

func newMigratePlanCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "plan [PATH]",
		Short:   "Say what a migration would do and what space it needs",
		Example: "  gateway migrate plan s3://photos --to-format 3",
		Args:    cobra.MaximumNArgs(1),
	}
	request := migrationFlags(cmd)
	return operatorCommand(cmd, func(o *operator, args []string) error {
		req, err := request(args)
		if err != nil {
			return err
		}
		_, err = o.showPlan(req)
		return err
	})
}

func (o *operator) showPlan(req migration.Request) (migration.Plan, error) {
	plan, err := postSlowly[migration.Plan](o, "planning", "/migrations/plan", req)
	if err != nil {
		return plan, err
	}
	return plan, show(o, plan, renderPlan)
}

func renderPlan(t *table, p migration.Plan) {
	t.row("Migrate:", p.Label()+", "+describeGoal(p.Goal))
	t.row("Rewrite:", amount(p.Migrate, "blob"))
	t.row("Stored now:", size(p.StoredBytes))
	t.row("Extra space:", "about "+size(p.EstimatedBytes)+" during the grace period")
	t.row("Saving:", "about "+size(p.EstimatedSaving)+" after cleanup")
	rows(t, p.Present, []string{"FORMAT", "BACK END", "VERSIONS", "CONTENT", "STORED"}, func(g migration.Group) []string {
		return []string{fmt.Sprint(g.Format), string(g.Backend), count(g.Versions), size(g.Bytes), size(g.StoredBytes)}
	})
	rows(t, p.Skipped, []string{"SKIPPED", "COUNT", "CONTENT"}, func(s migration.Skipped) []string {
		return []string{string(s.Reason), count(s.Count), size(s.Bytes)}
	})
	rows(t, p.Space, []string{"TARGET", "NEEDS", "FREE"}, func(s migration.Space) []string {
		return []string{string(s.Backend), size(s.Needed), optionalSize(s.Free)}
	})
	if !p.Fits {
		p.Warnings = append(p.Warnings, "it will not fit, so start would refuse it")
	}
	t.warnings(p.Warnings)
}
