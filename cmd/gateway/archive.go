package main

import (
	"github.com/spf13/cobra"

	"s3gateway/internal/history"
)

func newArchiveCommand(archived bool) *cobra.Command {
	verb, short := "archive", "Move a key to the class GLACIER, without a new version"
	if !archived {
		verb, short = "unarchive", "Move a key back to the class STANDARD"
	}
	cmd := &cobra.Command{Use: verb + " OBJECT", Short: short, Args: cobra.ExactArgs(1), Example: "  gateway " + verb + " s3://site/2020.zip"}
	return operatorCommand(cmd, func(o *operator, args []string) error {
		object, err := parseObject(args[0])
		if err != nil {
			return err
		}
		return showCurrent(o, "/archive", history.ArchiveRequest{Name: object, Archived: archived})
	})
}
