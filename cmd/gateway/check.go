package main

import (
	"errors"

	"github.com/spf13/cobra"

	"s3gateway/internal/admin"
)

func newCheckCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "check", Short: "Verify a running store, and exit 1 on damage or a leak", Args: cobra.NoArgs,
		Example: "  gateway check\n  gateway check --read-data",
	}
	var req admin.CheckRequest
	cmd.Flags().BoolVar(&req.ReadData, "read-data", false, "also read and verify every chunk, and repair from migration versions")
	cmd.Flags().BoolVar(&req.FreeUnknown, "free-unknown", false, "free for good the packs that the index does not know, as after a recovery")
	return operatorCommand(cmd, func(o *operator, _ []string) error {
		result, err := postSlowly[admin.Check](o, "checking", "/check", req)
		if err == nil {
			err = show(o, result, renderCheck)
		}
		if err == nil && !result.OK {
			err = errors.New("the check found " + plural(max(int64(result.ProblemCount), result.Scrub.Damaged), "problem"))
		}
		return err
	})
}

func renderCheck(t *table, c admin.Check) {
	for _, p := range c.Problems {
		if p.Repaired {
			t.row("Repaired from a migration version: " + p.String())
		} else {
			t.row(p.String())
		}
	}
	if s := c.Scrub; s.Damaged > 0 && !c.ReadData {
		for _, p := range s.Problems {
			t.row("Found by the scrub: " + p.String())
		}
		t.row("The scrub could not read " + plural(s.Damaged, "version") + ". --read-data looks again.")
	}
	checked := "Checked " + plural(c.Versions, "version") + ", " + plural(c.Blobs, "blob") + " and " + plural(int64(c.Packs), "pack")
	if c.ReadData {
		checked += ", reading all data"
	}
	if c.OK {
		checked += ": no problems"
	}
	t.row(checked + ".")
}
