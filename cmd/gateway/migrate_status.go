package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"s3gateway/internal/admin"
	"s3gateway/internal/engine"
	"s3gateway/meta"
	"s3gateway/migration"
)

func migrationPath(id meta.MigrationID) string { return "/migrations/" + id.String() }

func newMigrateStatusCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "status [ID]", Short: "List migrations, or show one in full", Args: cobra.MaximumNArgs(1),
		Example: "  gateway migrate status\n  gateway migrate status 3 --json",
	}
	return operatorCommand(cmd, func(o *operator, args []string) error {
		if len(args) == 0 {
			all, err := get[admin.Migrations](o, "/migrations", nil)
			if err != nil {
				return err
			}
			return show(o, all, renderMigrations)
		}
		id, err := parseMigrationID(args[0])
		if err != nil {
			return err
		}
		status, err := get[migration.Status](o, migrationPath(id), nil)
		if err != nil {
			return err
		}
		return show(o, status, renderMigration)
	})
}

// awaitMigration waits until measure says that it is over, and returns the status then.
func (o *operator) awaitMigration(label string, id meta.MigrationID, measure func(migration.Status) progress) (status migration.Status, err error) {
	err = o.await(label, func() (progress, error) {
		reported := status.LastError
		status, err = get[migration.Status](o, migrationPath(id), nil)
		o.reportRetry(reported, status.LastError)
		return measure(status), err
	})
	return status, err
}

func renderMigrations(t *table, all admin.Migrations) {
	t.row("ID", "STATE", "PATH", "GOAL", "MIGRATED", "KEPT", "FAILED", "STARTED")
	for _, m := range all.Migrations {
		t.row(m.ID.String(), string(m.State), m.Label(), describeGoal(m.Goal),
			count(m.Migrated.Count)+" of "+count(m.Total.Count), size(m.Kept.Bytes),
			count(m.Failed.Copy+m.Failed.Rollback+m.Failed.Cleanup), moment(m.Started))
	}
}

func renderMigration(t *table, m migration.Status) {
	t.row("Migration:", m.ID.String())
	t.row("State:", string(m.State))
	t.row("Goal:", m.Label()+", "+describeGoal(m.Goal))
	t.row("Migrated:", fmt.Sprintf("%s of %s, %s of %s", count(m.Migrated.Count), plural(m.Total.Count, "blob"), size(m.Migrated.Bytes), size(m.Total.Bytes)))
	t.row("Stored:", size(m.StoredBefore)+" before, "+size(m.StoredAfter)+" after")
	t.row("Kept:", amount(m.Kept, "migration version"))
	for _, line := range []struct {
		shown       bool
		name, value string
	}{
		{!m.RollbackUntil.IsZero(), "Grace period:", "until " + moment(m.RollbackUntil)},
		{m.Cleaned > 0, "Cleaned:", plural(m.Cleaned, "migration version")},
		{m.PacksToErase > 0, "Plain bytes left in:", plural(int64(m.PacksToErase), "pack") + ", until the cleanup is done"},
		{m.RolledBack > 0, "Rolled back:", plural(m.RolledBack, "blob")},
		{m.Transitioned > 0, "Skipped by rollback:", plural(m.Transitioned, "blob") + ", transitioned since"},
		{m.Remaining.Count > 0, "Remaining:", amount(m.Remaining, "blob") + ", written meanwhile"},
		{m.RemainingParts.Count > 0, "Remaining:", amount(m.RemainingParts, "part") + ", of unfinished uploads"},
		{m.LastError != "", "Retrying after:", m.LastError},
	} {
		if line.shown {
			t.row(line.name, line.value)
		}
	}
	renderFailures(t, m.Failures)
	t.warnings(m.Warnings)
}

func renderFailures(t *table, failures []migration.Failure) {
	rows(t, failures, []string{"FAILED", "OBJECT", "VERSION", "REASON"}, func(f migration.Failure) []string {
		return []string{f.Step, engine.Name{Bucket: f.Bucket, Key: f.Key}.String(), string(f.Version), f.Reason}
	})
}
