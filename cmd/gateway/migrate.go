package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"s3gateway/internal/units"
	"s3gateway/migration"
)

func newMigrateCommand() *cobra.Command {
	return group("migrate", "Change how objects are stored, with a way back",
		newMigratePlanCommand(), newMigrateStartCommand(), newMigrateStatusCommand(),
		newMigrateSteerCommand("pause", "Stop a migration for now"),
		newMigrateResumeCommand(),
		newMigrateSteerCommand("cancel", "Stop a migration for good, keeping what it has done"),
		newMigrateRollbackCommand(), newMigrateCleanupCommand(), newMigrateVersionsCommand())
}

// migrationFlags adds the flags that describe a migration, and returns the
// function that reads them.
func migrationFlags(cmd *cobra.Command) func(args []string) (migration.Request, error) {
	req, rate := migration.Request{}, units.Bytes(migration.DefaultRate)
	flags := cmd.Flags()
	flags.Var((*formatValue)(&req.Format), "to-format", formatUsage)
	flags.StringVar((*string)(&req.Backend), "to-backend", "", "move objects to the back end `NAME`")
	flags.StringVar((*string)(&req.From), "from-backend", "", "take only objects that are on the back end `NAME`")
	flags.BoolVar(&req.Rekey, "rekey", false, "rewrite objects that an older master key protects")
	flags.Var(&rate, "rate", rateUsage)
	flags.IntVar(&req.Workers, "workers", 4, "rewrite `N` objects at once; 16 small ones count as one")
	return func(args []string) (_ migration.Request, err error) {
		req.Rate = new(int64(rate))
		req.Path, err = optionalPath(args)
		return req, err
	}
}

const rateUsage = "most bytes to rewrite a second, or 0 for no limit"

func describeGoal(g migration.Goal) string {
	var parts []string
	if g.From != "" {
		parts = append(parts, "from back end "+string(g.From))
	}
	if g.Format != 0 {
		parts = append(parts, fmt.Sprint("to format ", g.Format))
	}
	if g.Backend != "" {
		parts = append(parts, "to back end "+string(g.Backend))
	}
	if g.Rekey {
		parts = append(parts, "to the active master key")
	}
	return strings.Join(parts, ", ")
}
