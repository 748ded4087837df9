package main

import (
	"errors"
	"log/slog"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"s3gateway/internal/auth"
	"s3gateway/internal/engine"
)

func newRecoverCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "recover", Short: "Rebuild a destroyed index, or restore a backup, with the server stopped", Args: cobra.NoArgs,
		Long: "Rebuild a destroyed index from its checkpoint, and say what it lacks. With --from-backup, copy a backup\n" +
			"into a new store instead, and leave the backup as it is. Give it the server's flags: those that only\n" +
			"concern serving are passed over. It deletes nothing, and exits 1 if anything is known to be lost.",
		Example: "  mv data/index data/index.damaged\n  gateway recover --data data\n  gateway recover --from-backup /mnt/backup/monday --data /srv/gateway",
	}
	var opts engine.Options
	store := newStoreFlags(cmd.Flags(), &opts)
	cmd.Flags().VisitAll(allowEnvironment)
	backup := engine.BackupSource{Files: []string{auth.RootKeyFile}}
	cmd.Flags().StringVar(&backup.Dir, "from-backup", "", "copy the backup in `DIR` into the new directory of --data, and onto the back ends")
	cmd.Flags().BoolVar(&backup.ReplaceOriginal, "replace-original", false, "with --from-backup, take over the back ends of the original store, which can then never be served again")
	acceptServeFlags(cmd)
	out := newOutput(cmd)
	cmd.RunE = func(*cobra.Command, []string) error {
		if err := store.resolve(); err != nil {
			return err
		}
		opts.Log = new(logText).logger(cmd.ErrOrStderr(), slog.LevelWarn)
		switch {
		case cmd.Flag("index").Changed:
			return usageError{errors.New("recover makes an index in the data directory: leave out --index, and move it afterwards with `gateway index copy`")}
		case cmd.Flag("from-backup").Changed:
			return restoreBackup(out, opts, backup)
		case backup.ReplaceOriginal:
			return usageError{errors.New("--replace-original needs --from-backup")}
		}
		result, err := engine.Recover(cmd.Context(), opts)
		if err == nil {
			err = write(out, result, renderRecovery)
		}
		if err == nil && (result.Unnamed > 0 || len(result.Problems) > 0) {
			err = errors.New("the index is back, and the server can start, but not everything was recovered")
		}
		return err
	}
	return cmd
}

// acceptServeFlags lets an operator paste the server's whole command line.
func acceptServeFlags(cmd *cobra.Command) {
	newServeCommand().Flags().VisitAll(func(flag *pflag.Flag) {
		if cmd.Flag(flag.Name) == nil {
			flag.Hidden, flag.Annotations = true, nil
			cmd.Flags().AddFlag(flag)
		}
	})
}

func renderRecovery(t *table, r engine.Recovery) {
	for _, p := range r.Problems {
		t.row(p.String())
	}
	if r.Complete {
		t.row("Recovered the whole index, with " + plural(r.Versions, "version") + ".")
		return
	}
	t.row("Recovered the index as of " + moment(r.Through) + ", with " + plural(r.Versions, "version") + ". Any later change is undone.")
	if r.Unnamed > 0 {
		t.row("The packs have the content of " + plural(r.Unnamed, "later write") + ", by clients or by jobs, whose keys are not known.")
	} else {
		t.row("The packs have no content from after that.")
	}
}
