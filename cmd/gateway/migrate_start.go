package main

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"s3gateway/internal/admin"
	"s3gateway/internal/units"
	"s3gateway/meta"
	"s3gateway/migration"
)

func newMigrateStartCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "start [PATH]",
		Short: "Start a migration of everything, a bucket or a prefix",
		Long: "Start a migration of everything, a bucket or a prefix.\n\n" +
			"What no flag names stays as it is. With no flag at all, the target is the\nformat and back end that the server gives new objects.",
		Example: "  gateway migrate start --to-format 3\n  gateway migrate start --from-backend old --to-backend new --rate 200MiB",
		Args:    cobra.MaximumNArgs(1),
	}
	request, detach, care := migrationFlags(cmd), detachFlag(cmd), newCaution(cmd)
	return operatorCommand(cmd, func(o *operator, args []string) error {
		req, err := request(args)
		if err != nil {
			return err
		}
		if care.dryRun {
			return o.rehearseStart(req)
		}
		if err := o.confirmDecryption(care, req); err != nil {
			return err
		}
		status, err := post[migration.Status](o, "/migrations", req)
		if err != nil {
			return err
		}
		return o.followCopy(status, *detach)
	})
}

// rehearseStart fails where the real start would.
func (o *operator) rehearseStart(req migration.Request) error {
	plan, err := o.showPlan(req)
	switch {
	case err != nil:
		return err
	case !plan.Fits:
		return errors.New("this would be refused, as it does not fit")
	case plan.Decrypts && req.Goal == migration.Goal{}:
		return errors.New("this would be refused, as it decrypts: name the format if that is meant")
	}
	return nil
}

// confirmDecryption asks only about a format that was named. The server refuses to decrypt otherwise.
func (o *operator) confirmDecryption(care *caution, req migration.Request) error {
	if req.Format == 0 || req.Format.Encrypts() || !care.asksOnTerminal(o) {
		return nil
	}
	plan, err := postSlowly[migration.Plan](o, "planning", "/migrations/plan", req)
	if err != nil || !plan.Decrypts {
		return err
	}
	return care.confirm(o, fmt.Sprintf("This decrypts %s: format %d stores them as plain bytes. Go on?", plural(plan.Decrypted, "object"), req.Format))
}

func newMigrateResumeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "resume ID", Short: "Go on with a migration, or change its rate", Args: cobra.ExactArgs(1),
		Example: "  gateway migrate resume 3 --rate 200MiB",
	}
	var rate units.Bytes
	cmd.Flags().Var(&rate, "rate", rateUsage)
	cmd.Flag("rate").DefValue = "as before"
	detach := detachFlag(cmd)
	return operatorCommand(cmd, func(o *operator, args []string) error {
		id, err := parseMigrationID(args[0])
		if err != nil {
			return err
		}
		req := admin.Resume{Rate: ifGiven(cmd, "rate", int64(rate))}
		status, err := post[migration.Status](o, migrationPath(id)+"/resume", req)
		if err != nil {
			return err
		}
		return o.followCopy(status, *detach)
	})
}

func newMigrateSteerCommand(verb, short string) *cobra.Command {
	cmd := &cobra.Command{Use: verb + " ID", Short: short, Args: cobra.ExactArgs(1), Example: "  gateway migrate " + verb + " 3"}
	return operatorCommand(cmd, func(o *operator, args []string) error {
		id, err := parseMigrationID(args[0])
		if err != nil {
			return err
		}
		status, err := post[migration.Status](o, migrationPath(id)+"/"+verb, struct{}{})
		if err != nil {
			return err
		}
		return show(o, status, renderMigration)
	})
}

func (o *operator) followCopy(status migration.Status, detach bool) (err error) {
	if detach {
		return show(o, status, renderMigration)
	}
	warnings := status.Warnings
	status, err = o.awaitMigration("migration "+status.ID.String(), status.ID, func(s migration.Status) progress {
		done := s.Migrated.Bytes + s.CopyingBytes
		return progress{done: done, total: s.Total.Bytes, note: size(done) + " of " + size(s.Total.Bytes), over: s.State != meta.MigrationRunning}
	})
	for _, warning := range status.Warnings {
		if !slices.Contains(warnings, warning) {
			warnings = append(warnings, warning)
		}
	}
	if status.Warnings = warnings; err == nil {
		err = show(o, status, renderMigration)
	}
	switch {
	case err != nil:
		return err
	case status.State != meta.MigrationCompleted:
		return fmt.Errorf("migration %v is %s", status.ID, status.State)
	case status.Failed.Copy > 0:
		return fmt.Errorf("%s could not be migrated", plural(status.Failed.Copy, "blob"))
	}
	return nil
}
