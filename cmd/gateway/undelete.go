package main

import (
	"fmt"
	"net/http"

	"github.com/spf13/cobra"

	"s3gateway/internal/engine"
	"s3gateway/internal/history"
)

func newUndeleteCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "undelete OBJECT", Short: "Bring back a deleted key", Args: cobra.ExactArgs(1),
		Example: "  gateway undelete s3://site/index.html\n  gateway undelete s3://site/docs/ --recursive --dry-run",
	}
	parse, dryRun := keysArgument(cmd), dryRunFlag(cmd)
	return operatorCommand(cmd, func(o *operator, args []string) error {
		keys, err := parse(args[0])
		if err != nil {
			return err
		}
		done, err := postSlowly[history.Undeleted](o, "undeleting", "/undelete", history.UndeleteRequest{Keys: keys, DryRun: *dryRun})
		if err != nil {
			return withRecursiveHint(o, keys, err)
		}
		if err := show(o, done, func(t *table, u history.Undeleted) { renderUndeleted(t, u, *dryRun) }); err != nil {
			return err
		}
		if done.Denied > 0 && !*dryRun {
			return fmt.Errorf("access to %s is denied", plural(done.Denied, "key"))
		}
		return nil
	})
}

// withRecursiveHint points to --recursive, if a folder was taken for a key that is not there.
func withRecursiveHint(o *operator, keys history.Keys, err error) error {
	if keys.Recursive || keys.Key == "" || !hasStatus(err, http.StatusNotFound) {
		return err
	}
	folder := keys.Name
	folder.Key = asFolder(keys.Key)
	if !hasEvents(o, history.Query{Path: engine.Path{Bucket: folder.Bucket, Prefix: folder.Key}}) {
		return err
	}
	return fmt.Errorf("%w; for the keys in that folder, give %s --recursive", err, printable(folder.String()))
}

func renderUndeleted(t *table, u history.Undeleted, dryRun bool) {
	if dryRun {
		t.row("Would undelete " + plural(u.Keys, "key") + ".")
		namedKeys(t, "WOULD BE UNDELETED", u.UndeletedKeys, u.Keys)
	} else {
		t.row("Undeleted " + plural(u.Keys, "key") + ".")
	}
	namedKeys(t, deniedHeading, u.DeniedKeys, u.Denied)
	t.warnings(u.Warnings)
}
