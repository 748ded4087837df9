package main

import (
	"github.com/spf13/cobra"

	"s3gateway/internal/engine"
)

func newCompactCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "compact", Short: "Pack pending deltas, and give back all free space now", Args: cobra.NoArgs,
		Example: "  gateway compact",
	}
	return operatorCommand(cmd, func(o *operator, _ []string) error {
		result, err := postSlowly[engine.Compacted](o, "compacting", "/compact", struct{}{})
		if err != nil {
			return err
		}
		return show(o, result, func(t *table, c engine.Compacted) {
			t.row("Stored before:", size(c.Before))
			t.row("Stored now:", size(c.After))
			t.row("Still reclaimable:", size(c.Reclaimable))
		})
	})
}
