package main

import (
	"errors"
	"slices"

	"github.com/spf13/cobra"

	"s3gateway/internal/admin"
	"s3gateway/meta"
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
			named := func(q meta.Problem) bool { return q.Bucket == p.Bucket && q.Key == p.Key && q.Version == p.Version }
			if !slices.ContainsFunc(c.Problems, named) {
				t.row("Found by the scrub: " + p.String())
			}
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
	if slices.ContainsFunc(c.Problems, func(p meta.Problem) bool { return p.Version != "" && !p.Repaired }) {
		if !c.ReadData {
			t.row("Next: `gateway check --read-data` looks for more damage, and repairs what a migration still has a copy of.")
		}
		t.row("A version that stays damaged has to be uploaded again, such as from a backup that `gateway serve --read-only` serves, and deleted by its id.")
	}
}
