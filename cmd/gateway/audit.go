package main

import (
	"errors"

	"github.com/spf13/cobra"

	"s3gateway/internal/engine"
	"s3gateway/lifecycle"
)

func newAuditCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "audit", Short: "Run the daily audit now: check, mend what is safe, and report the rest", Args: cobra.NoArgs,
		Example: "  gateway audit",
	}
	return operatorCommand(cmd, func(o *operator, _ []string) error {
		audit, err := postSlowly[lifecycle.Audit](o, "auditing", "/audit", struct{}{})
		if err == nil {
			err = show(o, audit, renderAudit)
		}
		if err == nil && audit.Unmended > 0 {
			err = errors.New("the audit could not mend " + plural(int64(audit.Unmended), "problem"))
		}
		return err
	})
}

func renderAudit(t *table, a lifecycle.Audit) {
	t.row("Last audit:", moment(a.At))
	t.row("Next audit:", moment(a.Next))
	t.row("Problems:", count(int64(a.Mended))+" mended, "+count(int64(a.Unmended))+" not")
	t.row("Over their cap:", plural(a.OverCap, "key"))
	rows(t, a.Problems, []string{"MENDED", "PROBLEM"}, func(f lifecycle.Finding) []string { return []string{orDash(!f.Mended, "yes"), f.String()} })
	rows(t, a.OverCapKeys, []string{"OVER ITS CAP, UNTIL A WRITE OR PRUNE"}, func(n engine.Name) []string { return []string{n.String()} })
}
