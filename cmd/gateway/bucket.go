package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"s3gateway/internal/history"
)

func newBucketCommand() *cobra.Command {
	set := &cobra.Command{
		Use: "set PATH --skip-unchanged[=false]", Short: "Change how a bucket keeps history", Args: cobra.ExactArgs(1),
		Example: "  gateway bucket set s3://site --skip-unchanged",
	}
	skip := set.Flags().Bool("skip-unchanged", false, "a PUT of identical content and metadata makes no version")
	set.MarkFlagsOneRequired("skip-unchanged")
	return group("bucket", "Manage a bucket's settings", operatorCommand(set, func(o *operator, args []string) error {
		path, err := parsePath(args[0])
		if err == nil && path.Prefix != "" {
			err = usageError{errors.New("the setting is for a whole bucket")}
		}
		if err != nil {
			return err
		}
		settings, err := post[history.Settings](o, "/bucket-settings", history.Settings{Bucket: path.Bucket, SkipUnchanged: *skip})
		if err != nil {
			return err
		}
		return show(o, settings, func(t *table, s history.Settings) { t.row("Skip unchanged:", fmt.Sprint(s.SkipUnchanged)) })
	}))
}
