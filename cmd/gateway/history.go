package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"s3gateway/internal/history"
	"s3gateway/meta"
)

func newHistoryCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "history (OBJECT | PATH | --user USER)",
		Short:   "Show who changed what, newest first; a PATH is a bucket or ends in a slash",
		Example: "  gateway history s3://site/index.html\n  gateway history s3://site/docs/ --action delete --since -7d",
		Args:    cobra.MaximumNArgs(1),
	}
	var q history.Query
	var since, until timeValue
	flags := cmd.Flags()
	flags.StringVar((*string)(&q.User), "user", "", "only what this `USER` did")
	flags.StringVar((*string)(&q.Action), "action", "", fmt.Sprintf("only this `ACTION` of %v", meta.Actions()))
	flags.StringVar((*string)(&q.Source), "source", "", "only what came from this `SOURCE`")
	flags.Var(&since, "since", "only from this time on")
	flags.Var(&until, "until", "only up to this time")
	flags.IntVar(&q.Limit, "limit", 20, "show `N` at a time")
	flags.StringVar(&q.After, "after", "", "go on from the `TOKEN` that the page before printed")
	recursive := flags.Bool("recursive", false, "take the argument as a prefix, although it does not end in a slash")
	snapshots := flags.Bool("snapshots", false, "show the object in each snapshot, and the draft")
	for _, filter := range []string{"user", "action", "source", "since", "until", "recursive"} {
		cmd.MarkFlagsMutuallyExclusive("snapshots", filter)
	}
	return operatorCommand(cmd, func(o *operator, args []string) (err error) {
		if q.Path, err = optionalPath(args); err != nil {
			return err
		}
		if !*recursive && !strings.HasSuffix(string(q.Prefix), "/") {
			q.Key, q.Prefix = q.Prefix, ""
		}
		if *snapshots {
			if q.Key == "" {
				return usageError{errors.New("--snapshots needs an object")}
			}
			return showSnapshots(o, history.SnapshotQuery{Path: q.Path, Key: q.Key, Limit: q.Limit}, q.After)
		}
		q.Since, q.Until = since.Time, until.Time
		trail, err := post[history.Trail](o, "/history", q)
		if err != nil {
			return err
		}
		return show(o, trail, renderTrail)
	})
}

func renderTrail(t *table, trail history.Trail) {
	t.row("TIME", "ACTION", "VERSION", "USER", "ACCESS KEY", "SOURCE", "OBJECT", "DETAIL")
	for _, e := range trail.Events {
		if e.OldTags != nil || e.NewTags != nil {
			e.Detail = fmt.Sprintf("tags %v to %v", e.OldTags, e.NewTags)
		}
		t.row(moment(e.Time), string(e.Action), orDash(e.Number == 0, fmt.Sprint(e.Number)), orDash(e.User == "", string(e.User)),
			orDash(e.KeyPrefix == "", e.KeyPrefix+"..."), string(e.Source), e.String(), e.Detail)
	}
	if trail.Next != "" {
		t.warnings([]string{"for older events, add --after " + trail.Next})
	}
}

func newBucketCommand() *cobra.Command {
	set := &cobra.Command{Use: "set PATH --skip-unchanged[=false]", Short: "Change how a bucket keeps history", Args: cobra.ExactArgs(1)}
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
