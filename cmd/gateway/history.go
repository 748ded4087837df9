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
	afterFlag(cmd, &q.After)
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
