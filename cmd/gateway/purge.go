package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"s3gateway/internal/history"
)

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
		purged, err := postSlowly[history.Purged](o, "purging", "/purge", history.PurgeRequest{Keys: keys, DryRun: care.dryRun || !care.yes})
		if err == nil && !care.dryRun && !care.yes {
			if err = care.confirm(o, "Erase "+amount(purged.Versions, "version")+" for good?"); err == nil {
				purged, err = postSlowly[history.Purged](o, "purging", "/purge", history.PurgeRequest{Keys: keys})
			}
		}
		if err != nil {
			return err
		}
		err = show(o, purged, func(t *table, p history.Purged) {
			if care.dryRun {
				t.row("If it were run:")
			}
			t.row("Erased:", amount(p.Versions, "version")+"; "+plural(p.Markers, "delete marker"))
			rows(t, p.Obstacles, []string{"KEPT", "BECAUSE"}, func(k history.Obstacle) []string { return []string{string(k.Key), k.Reason} })
			rows(t, p.Shared, []string{"ERASED, BUT OTHER KEYS STILL HAVE THEIR CONTENT"}, keyCell)
		})
		if err == nil && purged.Kept > 0 {
			err = fmt.Errorf("%s cannot be purged", plural(purged.Kept, "key"))
		}
		return err
	})
}
