package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"s3gateway/meta"
	"s3gateway/migration"
)

// cleanupResult is a cleanup that has been waited for.
type cleanupResult struct {
	migration.Cleanup
	Failed   int64               `json:"failed"`
	Failures []migration.Failure `json:"failures"`
	// PacksToErase counts the packs whose plain bytes could not be taken off the disk.
	PacksToErase int `json:"packs_to_erase"`
}

func newMigrateCleanupCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "cleanup [ID]",
		Short:   "Free migration versions whose grace period is over",
		Example: "  gateway migrate cleanup\n  gateway migrate cleanup 3 --now",
		Args:    cobra.MaximumNArgs(1),
	}
	req := migration.CleanupRequest{DryRun: true}
	cmd.Flags().BoolVar(&req.Now, "now", false, "end the grace period early")
	care, detach := newCaution(cmd), detachFlag(cmd)
	return operatorCommand(cmd, func(o *operator, args []string) (err error) {
		if len(args) == 1 {
			if req.ID, err = parseMigrationID(args[0]); err != nil {
				return err
			}
		}
		plan, err := post[migration.Cleanup](o, "/migrations/cleanup", req)
		if err != nil {
			return err
		}
		if care.dryRun {
			return show(o, plan, renderCleanup("Would free:"))
		}
		if plan.Free.Count > 0 {
			if err := care.confirm(o, fmt.Sprintf("Free %s? They cannot be rolled back to afterwards.", amount(plan.Free, "migration version"))); err != nil {
				return err
			}
		}
		if len(plan.Migrations) > 0 {
			// With nothing to free, only packs are left to erase. Nobody was asked about more than that.
			req.DryRun, req.Now = false, req.Now && plan.Free.Count > 0
			if plan, err = post[migration.Cleanup](o, "/migrations/cleanup", req); err != nil {
				return err
			}
		}
		if *detach {
			return show(o, plan, renderCleanup("Freeing:"))
		}
		return o.followCleanup(plan)
	})
}

func (o *operator) followCleanup(plan migration.Cleanup) error {
	result := cleanupResult{Cleanup: plan, Failures: []migration.Failure{}}
	for _, id := range plan.Migrations {
		before, err := get[migration.Status](o, migrationPath(id), nil)
		if err != nil {
			return err
		}
		status, err := o.awaitMigration("the cleanup of migration "+id.String(), id, sweepProgress(before.Kept))
		if err != nil {
			return err
		}
		result.Failed += status.Failed.Cleanup
		result.PacksToErase += status.PacksToErase
		for _, f := range status.Failures {
			if f.Step == meta.CleanupFailed.String() {
				result.Failures = append(result.Failures, f)
			}
		}
	}
	err := show(o, result, func(t *table, r cleanupResult) {
		verb := "Freed:"
		if r.Failed > 0 {
			verb = "Tried to free:"
		}
		renderCleanup(verb)(t, r.Cleanup)
		renderFailures(t, r.Failures)
	})
	if err == nil && result.Failed > 0 {
		err = fmt.Errorf("kept %s, as the replacement cannot be read: roll back to it", plural(result.Failed, "migration version"))
	}
	if err == nil && result.PacksToErase > 0 {
		err = fmt.Errorf("plain bytes are still in %s that could not be erased: the server's log says why, and `gateway check --read-data` names any damage",
			plural(int64(result.PacksToErase), "pack"))
	}
	if err == nil && plan.OutOfReach != "" {
		err = errors.New("the cleanup is done, but " + plan.OutOfReach)
	}
	return err
}

func renderCleanup(verb string) func(*table, migration.Cleanup) {
	return func(t *table, c migration.Cleanup) {
		t.row(verb, amount(c.Free, "migration version"))
		if c.Waiting.Count > 0 {
			t.row("In the grace period:", amount(c.Waiting, "migration version")+"; --now frees them too")
		}
	}
}
