package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"s3gateway/internal/history"
)

// keysInQuestion is how many keys are named before the question, which must stay on the screen.
const keysInQuestion = 20

func newPurgeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "purge OBJECT", Short: "Erase a key for good, with all its versions and events", Args: cobra.ExactArgs(1),
		Example: "  gateway purge s3://site/leaked.txt\n  gateway purge s3://site/users/42/ --recursive --dry-run",
	}
	parse, care := keysArgument(cmd), newCaution(cmd)
	return operatorCommand(cmd, func(o *operator, args []string) error {
		keys, err := parse(args[0])
		if err != nil {
			return err
		}
		if !care.dryRun && !care.yes {
			if err := confirmPurge(o, keys, care); err != nil {
				return err
			}
		}
		purged, err := postSlowly[history.Purged](o, "purging", "/purge", history.PurgeRequest{Keys: keys, DryRun: care.dryRun})
		if err != nil {
			return err
		}
		err = show(o, purged, func(t *table, p history.Purged) {
			if care.dryRun {
				renderPurgePlan(t, p, len(p.Named))
				return
			}
			renderErased(t, p)
			renderPurgeLimits(t, p)
		})
		if err == nil && purged.Kept > 0 {
			err = fmt.Errorf("%s cannot be purged", plural(purged.Kept, "key"))
		}
		return err
	})
}

// confirmPurge shows the plan on standard error, beside the question.
func confirmPurge(o *operator, keys history.Keys, care *caution) error {
	plan, err := postSlowly[history.Purged](o, "counting", "/purge", history.PurgeRequest{Keys: keys, DryRun: true})
	if err != nil {
		return err
	}
	t := newTable(o.cmd.ErrOrStderr())
	renderPurgePlan(t, plan, keysInQuestion)
	t.row()
	if err := t.flush(); err != nil {
		return err
	}
	return care.confirm(o, fmt.Sprintf("Erase %s (%s) for good?", plural(plan.KeyCount, "key"), amount(plan.Versions, "version")))
}

// renderPurgePlan names up to limit keys.
func renderPurgePlan(t *table, p history.Purged, limit int) {
	t.row("If it were run:")
	renderErased(t, p)
	named := p.Named[:min(len(p.Named), limit)]
	rows(t, named, []string{"KEY"}, keyCell)
	if more := p.KeyCount - int64(len(named)); more > 0 {
		t.row("and " + count(more) + " more")
	}
	renderPurgeLimits(t, p)
}

func renderErased(t *table, p history.Purged) {
	erased := amount(p.Versions, "version") + "; " + plural(p.Markers, "delete marker")
	if p.Uploads > 0 {
		erased += "; " + plural(p.Uploads, "upload")
	}
	t.row("Erased:", erased)
}

func renderPurgeLimits(t *table, p history.Purged) {
	rows(t, p.Obstacles, []string{"KEPT", "BECAUSE"}, func(k history.Obstacle) []string { return []string{string(k.Key), k.Reason} })
	rows(t, p.Shared, []string{"ERASED, BUT OTHER KEYS STILL HAVE THEIR CONTENT"}, keyCell)
	t.warnings(p.Warnings)
}
