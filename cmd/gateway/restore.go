package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"s3gateway/internal/history"
)

func newRestoreCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "restore (OBJECT --version V | PATH --at TIME)",
		Short:   "Bring back an old version, or a whole path as it was, by adding versions",
		Example: "  gateway restore s3://site/index.html --version 3\n  gateway restore s3://site/docs/ --at -2h",
		Args:    cobra.ExactArgs(1),
	}
	var at timeValue
	version := versionFlag(cmd)
	cmd.Flags().Var(&at, "at", "the moment to return to")
	care, detach := newCaution(cmd), detachFlag(cmd)
	cmd.MarkFlagsOneRequired("version", "at")
	cmd.MarkFlagsMutuallyExclusive("version", "at")
	cmd.MarkFlagsMutuallyExclusive("version", "dry-run")
	return operatorCommand(cmd, func(o *operator, args []string) error {
		if cmd.Flags().Changed("version") {
			object, err := parseObject(args[0])
			if err != nil {
				return err
			}
			return showCurrent(o, "/restore", history.VersionRequest{Name: object, Version: *version})
		}
		path, err := parsePath(args[0])
		if err != nil {
			return err
		}
		return restorePath(o, history.RestoreRequest{Path: path, At: at.Time}, care, *detach)
	})
}

// showCurrent makes a call that answers with a key's current version.
func showCurrent[In any](o *operator, route string, req In) error {
	current, err := post[history.Version](o, route, req)
	if err != nil {
		return err
	}
	return show(o, current, func(t *table, v history.Version) {
		t.row(fmt.Sprintf("%v is now version %d (%s), in %v.", v.Name, v.Number, v.ID, v.Class))
	})
}

func restorePath(o *operator, req history.RestoreRequest, care *caution, detach bool) error {
	if care.dryRun || !care.yes {
		plan, err := postSlowly[history.Restore](o, "counting", "/restores", history.RestoreRequest{Path: req.Path, At: req.At, DryRun: true})
		if err != nil {
			return err
		}
		if care.dryRun {
			return show(o, plan, renderRestore)
		}
		if err := care.confirm(o, fmt.Sprintf("Restore %s, and mark %s deleted?", plural(plan.Restored, "key"), count(plan.Deleted))); err != nil {
			return err
		}
	}
	state, err := post[history.Restore](o, "/restores", req)
	if ref := (history.RestoreRef{Bucket: req.Bucket, ID: state.ID}); err == nil && !detach {
		err = o.await("restoring", func() (progress, error) {
			state, err = post[history.Restore](o, "/restores/status", ref)
			return progress{note: plural(state.Restored+state.Deleted+state.Unchanged+state.Pruned, "key"), over: state.Done}, err
		})
	}
	if err == nil {
		err = show(o, state, renderRestore)
	}
	if err == nil && state.Failure != "" {
		err = errors.New("the restore stopped short: " + state.Failure)
	}
	return err
}

func renderRestore(t *table, r history.Restore) {
	switch {
	case r.ID == 0:
		t.row("If it were run:")
	case !r.Done:
		t.row(fmt.Sprintf("Restore %d has begun.", r.ID))
		return
	}
	t.row("Restored:", count(r.Restored))
	t.row("Marked deleted:", count(r.Deleted))
	t.row("Unchanged:", count(r.Unchanged))
	t.row("Pruned:", count(r.Pruned))
	rows(t, r.PrunedKeys, []string{"LEFT ALONE, AS THEIR VERSION OF THEN IS GONE"}, keyCell)
}
