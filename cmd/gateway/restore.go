package main

import (
	"errors"
	"fmt"
	"math"

	"github.com/spf13/cobra"

	"s3gateway/internal/history"
	"s3gateway/meta"
)

func newRestoreCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "restore (OBJECT --version V | PATH --at TIME)",
		Short:   "Bring back an old version, or a whole path as it was, by adding versions",
		Example: "  gateway restore s3://site/index.html --version 3\n  gateway restore s3://site/docs/ --at -2h --dry-run\n  gateway restore s3://site --at snap-1",
		Args:    cobra.ExactArgs(1),
	}
	var at restorePointValue
	version := versionFlag(cmd)
	cmd.Flags().Var(&at, "at", "the moment to return to, or snap-N or snap-latest")
	care, detach := newCaution(cmd), detachFlag(cmd)
	cmd.MarkFlagsOneRequired("version", "at")
	cmd.MarkFlagsMutuallyExclusive("version", "at")
	return operatorCommand(cmd, func(o *operator, args []string) error {
		if cmd.Flags().Changed("version") {
			object, err := parseObject(args[0])
			if err != nil {
				return err
			}
			return restoreVersion(o, history.VersionRequest{Name: object, Version: *version, DryRun: care.dryRun}, care)
		}
		path, err := parsePath(args[0])
		if err != nil {
			return err
		}
		return restorePath(o, history.RestoreRequest{Path: path, At: at.Time, Snapshot: at.snapshot}, care, *detach)
	})
}

// narrowedNote explains what a restore does to access.
const narrowedNote = "a restored version has its source's owner, and only the grants that both the source and the key's last version have"

func restoreVersion(o *operator, req history.VersionRequest, care *caution) error {
	if !req.DryRun && care.asksOnTerminal(o) {
		if err := confirmRestoreVersion(o, req, care); err != nil {
			return err
		}
	}
	restored, err := post[history.RestoredVersion](o, "/restore", req)
	if err != nil {
		return err
	}
	return show(o, restored, func(t *table, r history.RestoredVersion) { renderRestoredVersion(t, r, req.DryRun, math.MaxInt) })
}

// confirmRestoreVersion asks only if something would be lost at once.
func confirmRestoreVersion(o *operator, req history.VersionRequest, care *caution) error {
	req.DryRun = true
	plan, err := post[history.RestoredVersion](o, "/restore", req)
	if err != nil || plan.Impact.AtOnce.Count() == 0 {
		return err
	}
	if err := o.showBeforeAsking(func(t *table) { renderRestoredVersion(t, plan, true, keysInQuestion) }); err != nil {
		return err
	}
	return care.confirmOnTerminal(o, withLoss(fmt.Sprint("Restore version ", plan.Number), plan.Impact))
}

func renderRestoredVersion(t *table, r history.RestoredVersion, dryRun bool, limit int) {
	if dryRun {
		t.row(fmt.Sprintf("Would restore %v from version %d (%s), of %s.", r.Name, r.Number, r.ID, moment(r.Modified)))
	} else {
		renderCurrent(t, r.Version)
	}
	renderImpact(t, r.Impact, limit)
	if r.Narrowed {
		t.warnings([]string{"this narrows access: " + narrowedNote})
	}
}

func renderCurrent(t *table, v history.Version) {
	t.row(fmt.Sprintf("%v is now version %d (%s), in %v.", v.Name, v.Number, v.ID, v.Class))
}

func restorePath(o *operator, req history.RestoreRequest, care *caution, detach bool) error {
	if care.dryRun || !care.yes {
		rehearsal := req
		rehearsal.DryRun = true
		plan, err := postSlowly[history.Restore](o, "counting", "/restores", rehearsal)
		if err != nil {
			return err
		}
		if care.dryRun {
			return show(o, plan, renderRestore)
		}
		if err := confirmRestorePath(o, plan, care); err != nil {
			return err
		}
		// The answer was about this snapshot, even if a later one is the latest by now.
		req.Snapshot = plan.Snapshot
	}
	state, err := post[history.Restore](o, "/restores", req)
	if ref := (history.RestoreRef{Bucket: req.Bucket, ID: state.ID}); err == nil && !detach {
		err = o.await("restoring", func() (progress, error) {
			state, err = post[history.Restore](o, "/restores/status", ref)
			return progress{note: plural(state.Restored+state.Deleted+state.Unchanged+state.Pruned+state.Denied, "key"), over: state.Done}, err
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

func confirmRestorePath(o *operator, plan history.Restore, care *caution) error {
	if !plan.Impact.IsZero() || plan.Narrowed > 0 || len(plan.Warnings) > 0 {
		if err := o.showBeforeAsking(func(t *table) { renderRestoreEffects(t, plan, keysInQuestion) }); err != nil {
			return err
		}
	}
	return care.confirm(o, withLoss(fmt.Sprintf("Restore %s, and mark %s deleted", plural(plan.Restored, "key"), count(plan.Deleted)), plan.Impact))
}

// renderRestoreEffects prints what a restore does besides restoring.
func renderRestoreEffects(t *table, r history.Restore, limit int) {
	renderImpact(t, r.Impact, limit)
	var notes []string
	if r.Narrowed > 0 {
		notes = append(notes, "this narrows access to "+plural(r.Narrowed, "key")+": "+narrowedNote)
	}
	if r.Failure == "" && r.Restored+r.Deleted+r.Unchanged+r.Pruned+r.Denied == 0 {
		notes = append(notes, "no key is, or is known to have been, under "+r.Label())
	}
	t.warnings(append(notes, r.Warnings...))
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
	if r.Denied > 0 {
		t.row("Denied:", count(r.Denied))
	}
	namedKeys(t, "WOULD BE RESTORED", r.RestoredKeys, r.Restored)
	namedKeys(t, "WOULD BE MARKED DELETED", r.DeletedKeys, r.Deleted)
	namedKeys(t, "LEFT ALONE, AS THEIR VERSION OF THEN IS GONE", r.PrunedKeys, r.Pruned)
	namedKeys(t, deniedHeading, r.DeniedKeys, r.Denied)
	namedKeys(t, "WOULD HAVE NARROWER ACCESS", r.NarrowedKeys, r.Narrowed)
	renderRestoreEffects(t, r, math.MaxInt)
}

const deniedHeading = "LEFT ALONE, AS ACCESS IS DENIED"

// namedKeys prints the keys that a reply names, and how many more it has only counted.
func namedKeys(t *table, heading string, named []meta.Key, counted int64) {
	rows(t, named, []string{heading}, keyCell)
	if more := counted - int64(len(named)); len(named) > 0 && more > 0 {
		t.row("... and " + count(more) + " more")
	}
}
