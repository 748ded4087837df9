package main

import (
	"errors"
	"log/slog"

	"github.com/spf13/cobra"

	"s3gateway/internal/engine"
)

func newRecoverCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "recover", Short: "Rebuild a destroyed index from its checkpoint, with the server stopped", Args: cobra.NoArgs,
		Long: "Rebuild a destroyed index from its checkpoint, and say what it lacks. Give it the server's flags.\n" +
			"It deletes nothing, and exits 1 if anything is known to be lost.",
		Example: "  mv data/index data/index.damaged\n  gateway recover --data data",
	}
	var opts engine.Options
	store := newStoreFlags(cmd.Flags(), &opts)
	cmd.Flags().VisitAll(allowEnvironment)
	out := newOutput(cmd)
	cmd.RunE = func(*cobra.Command, []string) error {
		if err := store.resolve(); err != nil {
			return err
		}
		opts.Log = new(logText).logger(cmd.ErrOrStderr(), slog.LevelWarn)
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
