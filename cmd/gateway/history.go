package main

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"s3gateway/internal/engine"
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
	var since, until pastTimeValue
	flags := cmd.Flags()
	flags.StringVar((*string)(&q.User), "user", "", "only what this `USER` did")
	flags.StringVar((*string)(&q.Action), "action", "", fmt.Sprintf("only this `ACTION` of %v", meta.Actions()))
	flags.StringVar((*string)(&q.Source), "source", "", "only what came from this `SOURCE`")
	flags.Var(&since, "since", "only from this time on; 7d and -7d are a week ago")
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
		return show(o, trail, func(t *table, trail history.Trail) {
			renderTrail(t, trail)
			t.warnings(trail.Warnings)
			if len(trail.Events) == 0 && trail.Next == "" && len(trail.Warnings) == 0 {
				t.warnings([]string{whyNoEvents(o, q)})
			}
		})
	})
}

// whyNoEvents says what to try after a query that found nothing.
func whyNoEvents(o *operator, q history.Query) string {
	if q.Since.After(time.Now()) {
		return "--since is in the future; a week ago is -7d"
	}
	if q.Key != "" {
		folder := engine.Path{Bucket: q.Bucket, Prefix: asFolder(q.Key)}
		if hasEvents(o, history.Query{Path: folder}) {
			return "that key has no such events; for the folder of that name, give " + folder.Label() + " or add --recursive"
		}
		return "that key has no such events; for all keys that begin with it, add --recursive"
	}
	return "there are no such events"
}

// hasEvents is for hints, so a call that fails counts as one that finds nothing.
func hasEvents(o *operator, q history.Query) bool {
	q.Limit = 1
	trail, err := post[history.Trail](o, "/history", q)
	return err == nil && len(trail.Events) > 0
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
