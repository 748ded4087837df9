package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"s3gateway/internal/history"
)

func newArchiveCommand(archived bool) *cobra.Command {
	verb, short := "archive", "Move a key to the class GLACIER, without a new version"
	if !archived {
		verb, short = "unarchive", "Move a key back to the class STANDARD"
	}
	cmd := &cobra.Command{Use: verb + " OBJECT", Short: short, Args: cobra.ExactArgs(1), Example: "  gateway " + verb + " s3://site/2020.zip"}
	dryRun := dryRunFlag(cmd)
	return operatorCommand(cmd, func(o *operator, args []string) error {
		object, err := parseObject(args[0])
		if err != nil {
			return err
		}
		current, err := post[history.Version](o, "/archive", history.ArchiveRequest{Name: object, Archived: archived, DryRun: *dryRun})
		if err != nil {
			return err
		}
		if !*dryRun {
			return show(o, current, renderCurrent)
		}
		return show(o, current, func(t *table, v history.Version) {
			t.row(fmt.Sprintf("Version %d (%s) of %v would be in %v.", v.Number, v.ID, v.Name, v.Class))
		})
	})
}
