package main

import (
	"cmp"
	"fmt"
	"math"

	"github.com/spf13/cobra"

	"s3gateway/internal/admin"
	"s3gateway/internal/engine"
	"s3gateway/internal/history"
	"s3gateway/meta"
)

// pathCommand is operatorCommand for arguments that are a path, and then snapshot numbers.
func pathCommand(cmd *cobra.Command, run func(*operator, engine.Path, [2]meta.SnapshotNumber) error) *cobra.Command {
	return operatorCommand(cmd, func(o *operator, args []string) error {
		var numbers [2]meta.SnapshotNumber
		path, err := parsePath(args[0])
		for i := 1; i < len(args) && err == nil; i++ {
			// The second can be the present, as other commands call it. That is what zero stands for.
			if isPresent := args[i] == "current" || args[i] == "draft"; i == 1 || !isPresent {
				numbers[i-1], err = parseSnapshotNumber(args[i])
			}
		}
		if err != nil {
			return err
		}
		return run(o, path, numbers)
	})
}

func newSnapshotCommand() *cobra.Command {
	return group("snapshot", "Publish and manage snapshots",
		newSnapshotPublishCommand(), newSnapshotListCommand(), newSnapshotDiffCommand(), newSnapshotDeleteCommand())
}

func newSnapshotPublishCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "publish PATH", Short: "Freeze a bucket or prefix as the next snapshot", Args: cobra.ExactArgs(1),
		Example: "  gateway snapshot publish s3://site -m launch",
	}
	note := cmd.Flags().StringP("note", "m", "", "a `NOTE` to keep with it")
	return pathCommand(cmd, func(o *operator, path engine.Path, _ [2]meta.SnapshotNumber) error {
		snapshot, err := post[admin.PublishedSnapshot](o, "/snapshots", history.PublishRequest{Path: path, Note: *note})
		if err != nil {
			return err
		}
		return show(o, snapshot, func(t *table, s admin.PublishedSnapshot) {
			t.row(fmt.Sprintf("Published snapshot %d. Read it at s3://%s--snap-%[1]d/%[3]s", s.Number, path.Bucket, s.Prefix))
			t.warnings(s.Warnings)
		})
	})
}

func newSnapshotListCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "list PATH", Short: "List the snapshots, newest first", Args: cobra.ExactArgs(1),
		Example: "  gateway snapshot list s3://site",
	}
	var after string
	afterFlag(cmd, &after)
	return pathCommand(cmd, func(o *operator, path engine.Path, _ [2]meta.SnapshotNumber) error {
		return showSnapshots(o, history.SnapshotQuery{Path: path, Limit: 1000}, after)
	})
}

func newSnapshotDiffCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "diff PATH N1 [N2]", Short: "List the keys that differ from a snapshot to another, or to the draft", Args: cobra.RangeArgs(2, 3),
		Example: "  gateway snapshot diff s3://site 1 2",
	}
	return pathCommand(cmd, compareSnapshots)
}

func newSnapshotDeleteCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "delete PATH N", Short: "Delete a snapshot, so that it holds no versions any more", Args: cobra.ExactArgs(2),
		Example: "  gateway snapshot delete s3://site 1",
	}
	care := newCaution(cmd)
	return pathCommand(cmd, func(o *operator, path engine.Path, n [2]meta.SnapshotNumber) error {
		return deleteSnapshot(o, history.DeleteRequest{Path: path, Number: n[0], DryRun: true}, care)
	})
}

func deleteSnapshot(o *operator, req history.DeleteRequest, care *caution) error {
	plan, err := postSlowly[admin.DeletedSnapshot](o, "counting", "/snapshots/delete", req)
	if err != nil {
		return err
	}
	if care.dryRun {
		return show(o, plan, func(t *table, s admin.DeletedSnapshot) {
			t.row(fmt.Sprintf("Would delete snapshot %d.", s.Number))
			if s.Impact.IsZero() && len(s.Warnings) == 0 {
				t.row("No rule or tier would remove anything as a result.")
			}
			renderRelease(t, s.Release, math.MaxInt)
		})
	}
	if !care.yes && (!plan.Impact.IsZero() || len(plan.Warnings) > 0) {
		if err := o.showBeforeAsking(func(t *table) { renderRelease(t, plan.Release, keysInQuestion) }); err != nil {
			return err
		}
	}
	if err := care.confirm(o, withLoss(fmt.Sprintf("Delete snapshot %d of %s", plan.Number, moment(plan.Published)), plan.Impact)); err != nil {
		return err
	}
	req.Number, req.DryRun = plan.Number, false
	if _, err := post[meta.Snapshot](o, "/snapshots/delete", req); err != nil {
		return err
	}
	return show(o, plan, func(t *table, s admin.DeletedSnapshot) {
		t.row(fmt.Sprintf("Deleted snapshot %d.", s.Number))
		// Otherwise it stands above the question.
		if care.yes {
			renderRelease(t, s.Release, math.MaxInt)
		}
	})
}

func showSnapshots(o *operator, q history.SnapshotQuery, after string) (err error) {
	if after != "" {
		if q.Below, err = parseSnapshotNumber(after); err != nil {
			return err
		}
	}
	page, err := post[history.Snapshots](o, "/snapshots/list", q)
	if err != nil {
		return err
	}
	// What a row covers is a prefix, or for one key its version.
	heading, covers := "PREFIX", func(s history.SnapshotEntry) string { return cmp.Or(string(s.Prefix), "-") }
	if q.Key != "" {
		heading, covers = "VERSION", func(s history.SnapshotEntry) string {
			if s.Version == nil {
				return "absent"
			}
			return fmt.Sprintf("%d, %s", s.Version.Number, size(s.Version.Size))
		}
	}
	return show(o, page, func(t *table, page history.Snapshots) {
		t.row("SNAPSHOT", heading, "PUBLISHED", "AUTHOR", "NOTE")
		if q.Key != "" {
			t.row("draft", covers(history.SnapshotEntry{Version: page.Draft}), "-", "-", "")
		}
		for _, s := range page.Snapshots {
			t.row(fmt.Sprint(s.Number), covers(s), moment(s.Published), string(s.Author), s.Note)
		}
		if page.Next != 0 {
			t.warnings([]string{fmt.Sprint("for older snapshots, add --after ", page.Next)})
		}
	})
}

func compareSnapshots(o *operator, path engine.Path, n [2]meta.SnapshotNumber) error {
	all := history.Comparison{Added: []meta.Key{}, Changed: []meta.Key{}, Removed: []meta.Key{}}
	for req := (history.CompareRequest{Path: path, From: n[0], To: n[1]}); ; {
		page, err := post[history.Comparison](o, "/snapshots/diff", req)
		if err != nil {
			return err
		}
		all.Added, all.Changed, all.Removed = append(all.Added, page.Added...), append(all.Changed, page.Changed...), append(all.Removed, page.Removed...)
		if req.After = page.Next; page.Next == "" {
			break
		}
	}
	return show(o, all, func(t *table, c history.Comparison) {
		t.row("CHANGE", "KEY")
		for i, keys := range [][]meta.Key{c.Added, c.Changed, c.Removed} {
			for _, key := range keys {
				t.row([]string{"added", "changed", "removed"}[i], string(key))
			}
		}
	})
}
