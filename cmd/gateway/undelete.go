package main

import (
	"github.com/spf13/cobra"

	"s3gateway/internal/history"
)

func newUndeleteCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "undelete OBJECT", Short: "Bring back a deleted key", Args: cobra.ExactArgs(1),
		Example: "  gateway undelete s3://site/index.html\n  gateway undelete s3://site/docs/ --recursive",
	}
	parse := keysArgument(cmd)
	return operatorCommand(cmd, func(o *operator, args []string) error {
		keys, err := parse(args[0])
		if err != nil {
			return err
		}
		done, err := postSlowly[history.Undeleted](o, "undeleting", "/undelete", keys)
		if err != nil {
			return err
		}
		return show(o, done, func(t *table, u history.Undeleted) { t.row("Undeleted " + plural(u.Keys, "key") + ".") })
	})
}
