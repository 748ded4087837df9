package main

import (
	"errors"
	"log/slog"
	"time"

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
	store, o := newStoreFlags(cmd.Flags(), &opts), &operator{cmd: cmd}
	allowEnvironment(cmd.Flags())
	cmd.Flags().BoolVar(&o.json, "json", false, "print one JSON document")
	cmd.RunE = func(*cobra.Command, []string) error {
		if err := store.resolve(); err != nil {
			return err
		}
		opts.Log = new(logText).logger(cmd.ErrOrStderr(), slog.LevelWarn)
		result, err := engine.Recover(cmd.Context(), opts)
		if err == nil {
			err = show(o, result, renderRecovery)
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
	t.row("Recovered the index as of " + r.Through.Format(time.RFC3339) + ", with " + plural(r.Versions, "version") + ". Any later change is undone.")
	if r.Unnamed > 0 {
		t.row("The packs have the content of " + plural(r.Unnamed, "later write") + ", by clients or by jobs, whose keys are not known.")
	} else {
		t.row("The packs have no content from after that.")
	}
}
