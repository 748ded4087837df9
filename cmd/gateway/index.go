package main

import (
	"maps"
	"slices"

	"github.com/spf13/cobra"

	"s3gateway/internal/admin"
	"s3gateway/internal/engine"
)

func newIndexCommand() *cobra.Command {
	return group("index", "Move the index to PostgreSQL, and see who shares it", newIndexCopyCommand(), newIndexStatusCommand())
}

func newIndexCopyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "copy --to URL", Short: "Move the index to an empty PostgreSQL database", Args: cobra.NoArgs,
		Long: "Move the index to an empty PostgreSQL database, verify it there, and retire the old one.\n" +
			"Writes wait meanwhile, and reads go on. The server then uses the new index without a restart.",
		Example: "  gateway index copy --to postgres://gateway@db.internal/gateway",
	}
	var req admin.IndexCopyRequest
	cmd.Flags().StringVar(&req.To, "to", "", "the database's `URL`, as the server reaches it")
	_ = cmd.MarkFlagRequired("to") // It fails only for an unknown flag.
	return operatorCommand(cmd, func(o *operator, _ []string) error {
		result, err := postSlowly[engine.IndexCopy](o, "copying the index", "/index/copy", req)
		if err != nil {
			return err
		}
		return show(o, result, func(t *table, c engine.IndexCopy) {
			t.row("Moved and verified " + plural(c.Records.Count, "record") + ". The server now uses " + c.Location + ".")
			t.row("The old index is retired: add --index with the same URL before the server's next start.")
		})
	})
}

func newIndexStatusCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "status", Short: "List the gateways that share the index, and their work", Args: cobra.NoArgs,
		Example: "  gateway index status",
	}
	return operatorCommand(cmd, func(o *operator, _ []string) error {
		all, err := get[admin.Gateways](o, "/index/gateways", nil)
		if err != nil {
			return err
		}
		return show(o, all, renderGateways)
	})
}

func renderGateways(t *table, all admin.Gateways) {
	if len(all.Gateways) == 0 {
		t.row("The index is in the server's data directory, and is not shared.")
		return
	}
	t.row("GATEWAY", "LAST HEARTBEAT", "BACK ENDS", "RUNS")
	for _, g := range all.Gateways {
		t.row(g.Name, moment(g.LastBeat), words(g.Backends), words(g.Leases))
	}
	for _, g := range all.Gateways {
		for _, job := range slices.Sorted(maps.Keys(g.Failures)) {
			t.row("Job " + job + " fails on " + g.Name + ": " + g.Failures[job])
		}
	}
}
