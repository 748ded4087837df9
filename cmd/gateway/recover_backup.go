package main

import (
	"errors"
	"os"
	"path/filepath"

	"s3gateway/internal/engine"
)

func restoreBackup(out *output, opts engine.Options, backup engine.BackupSource) error {
	if backup.Dir == "" {
		return usageError{errors.New("--from-backup cannot be empty")}
	}
	if isWithin(opts.Dir, backup.Dir) {
		return usageError{errors.New("--data is inside the backup, which must stay as it is: name a directory elsewhere")}
	}
	result, err := engine.RestoreBackup(out.cmd.Context(), opts, backup)
	if err != nil {
		return err
	}
	if err := write(out, result, renderRestoredBackup); err != nil {
		return err
	}
	if len(result.Problems) > 0 {
		return errors.New("the store can be served, but the backup was damaged: `gateway check` names the versions that cannot be read")
	}
	return nil
}

// isWithin reports whether a path, which need not exist, is a directory or below it.
func isWithin(path, dir string) bool {
	outer, err := os.Stat(dir)
	if err != nil {
		return false
	}
	path, err = filepath.Abs(path)
	for ; err == nil; path = filepath.Dir(path) {
		if info, err := os.Stat(path); err == nil && os.SameFile(info, outer) {
			return true
		}
		if path == filepath.Dir(path) {
			break
		}
	}
	return false
}

func renderRestoredBackup(t *table, r engine.RestoredBackup) {
	for _, p := range r.Problems {
		t.row(p.String())
	}
	t.row("Restored " + plural(r.Versions, "version") + " into " + r.Dir + ". The backup is as it was.")
	rows(t, r.Backends, []string{"BACK END", "COPIED", "THERE ALREADY", "WHERE"}, func(b engine.RestoredBackend) []string {
		where := b.Dir
		if where == "" {
			where = "as --backend says"
		}
		return []string{string(b.Name), amount(b.Copied, "pack"), amount(b.Reused, "pack"), where}
	})
	t.row()
	for _, b := range r.Backends {
		if b.TakenOver {
			t.row("Back end " + string(b.Name) + " was the original store's, and is this one's now.")
		}
		if b.Unknown > 0 {
			t.row("It has " + plural(int64(b.Unknown), "pack") + " from after the backup, which `gateway check --free-unknown` frees.")
		}
	}
	t.row("Serve it with the same flags, and back it up to a new directory.")
	t.row("Removals that have come due since the backup wait for `gateway lifecycle run`.")
}
