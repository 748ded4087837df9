package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"s3gateway/meta"
	"s3gateway/migration"
)

func newMigrateRollbackCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "rollback ID [OBJECT]",
		Short:   "Swap back to what a migration replaced, for all of it or one object",
		Example: "  gateway migrate rollback 3 --dry-run\n  gateway migrate rollback 3 s3://photos/cat.jpg",
		Args:    cobra.RangeArgs(1, 2),
	}
	care, detach := newCaution(cmd), detachFlag(cmd)
	return operatorCommand(cmd, func(o *operator, args []string) error {
		id, err := parseMigrationID(args[0])
		if err != nil {
			return err
		}
		req, path := migration.RollbackRequest{DryRun: true}, migrationPath(id)+"/rollback"
		if len(args) == 2 {
			object, err := parseObject(args[1])
			if err != nil {
				return err
			}
			req.Object = &object
		}
		plan, err := post[migration.Rollback](o, path, req)
		if err != nil {
			return err
		}
		if care.dryRun {
			return show(o, plan, renderRollback("Would roll back:"))
		}
		question := fmt.Sprintf("Roll back %s of migration %v, and free the new copies?", plural(plan.Restore.Count, "blob"), id)
		if plan.Decrypted > 0 {
			question = "This decrypts " + plural(plan.Decrypted, "object") + ". " + question
		}
		if err := care.confirm(o, question); err != nil {
			return err
		}
		req.DryRun = false
		if plan, err = post[migration.Rollback](o, path, req); err != nil {
			return err
		}
		switch {
		case req.Object != nil:
			return errors.Join(show(o, plan, renderRollback("Rolled back:")), rollbackShortfall(int64(len(plan.Failures)), plan.Cleaned))
		case *detach:
			return show(o, plan, renderRollback("Rolling back:"))
		}
		return o.followRollback(id, plan)
	})
}

func (o *operator) followRollback(id meta.MigrationID, plan migration.Rollback) error {
	status, err := o.awaitMigration("the rollback", id, sweepProgress(plan.Restore))
	if err != nil {
		return err
	}
	return errors.Join(show(o, status, renderMigration), rollbackShortfall(status.Failed.Rollback, status.Cleaned))
}

// sweepProgress measures a sweep by how much less is kept than at its start.
func sweepProgress(kept meta.Amount) func(migration.Status) progress {
	return func(s migration.Status) progress {
		done := max(0, kept.Bytes-s.Kept.Bytes)
		note := size(done) + " of " + size(kept.Bytes)
		if s.PacksToErase > 0 {
			note += ", " + plural(int64(s.PacksToErase), "pack") + " to erase"
		}
		return progress{done: done, total: kept.Bytes, note: note, over: !s.Sweeping}
	}
}

func rollbackShortfall(failed, cleaned int64) error {
	if failed+cleaned == 0 {
		return nil
	}
	return fmt.Errorf("the rollback is not whole: %s failed, and %s had been cleaned up", plural(failed, "blob"), count(cleaned))
}

func renderRollback(verb string) func(*table, migration.Rollback) {
	return func(t *table, r migration.Rollback) {
		t.row(verb, plural(r.Restore.Count-int64(len(r.Failures)), "blob"))
		if r.Decrypted > 0 {
			t.row("Warning:", "this decrypts "+plural(r.Decrypted, "object")+", as the old copies are plain")
		}
		if r.Cleaned > 0 {
			t.row("Too late for:", plural(r.Cleaned, "blob")+", already cleaned up")
		}
		renderFailures(t, r.Failures)
	}
}
