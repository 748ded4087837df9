package main

import (
	"errors"

	"github.com/spf13/cobra"

	"s3gateway/internal/admin"
)

func newCheckCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "check", Short: "Verify a running store, and exit 1 on damage or a leak", Args: cobra.NoArgs}
	var req admin.CheckRequest
	cmd.Flags().BoolVar(&req.ReadData, "read-data", false, "also read and verify every chunk")
	return operatorCommand(cmd, func(o *operator, _ []string) error {
		result, err := postSlowly[admin.Check](o, "checking", "/check", req)
		if err == nil {
			err = show(o, result, renderCheck)
		}
		if err == nil && !result.OK {
			err = errors.New("the check found " + plural(int64(result.ProblemCount), "problem"))
		}
		return err
	})
}

func renderCheck(t *table, c admin.Check) {
	for _, p := range c.Problems {
		t.row(p.String())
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
