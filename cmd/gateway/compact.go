package main

import (
	"github.com/spf13/cobra"

	"s3gateway/internal/engine"
)

func newCompactCommand() *cobra.Command {
	return operatorCommand(&cobra.Command{Use: "compact", Short: "Give back all free space now", Args: cobra.NoArgs}, func(o *operator, _ []string) error {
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
