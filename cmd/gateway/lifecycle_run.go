package main

import (
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"s3gateway/internal/units"
	"s3gateway/lifecycle"
)

func newLifecycleRunCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "run [PATH]", Short: "Do all due work now, and say what that did to a path", Args: cobra.MaximumNArgs(1),
		Example: "  gateway lifecycle run s3://logs",
	}
	detach := detachFlag(cmd)
	return operatorCommand(cmd, func(o *operator, args []string) error {
		if *detach {
			// The server is at it anyway.
			return showLifecycleStatus(o, args)
		}
		path, err := optionalPath(args)
		if err != nil {
			return err
		}
		done, err := postSlowly[lifecycle.Tally](o, "running", "/lifecycle/run", path)
		if err != nil {
			return err
		}
		return show(o, done, renderTally)
	})
}

func newLifecycleStatusCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "status [PATH]", Short: "Show how the cleaners are keeping up", Args: cobra.MaximumNArgs(1),
		Example: "  gateway lifecycle status",
	}
	return operatorCommand(cmd, showLifecycleStatus)
}

func showLifecycleStatus(o *operator, args []string) error {
	path, err := optionalPath(args)
	if err != nil {
		return err
	}
	status, err := get[lifecycle.Status](o, "/lifecycle/status", pathQuery(path))
	if err != nil {
		return err
	}
	return show(o, status, func(t *table, s lifecycle.Status) {
		if s.Paused != "" {
			t.row(s.Paused.Explain())
			t.row()
		}
		overdue := plural(int64(s.Overdue), "key")
		if s.Scans > 0 {
			overdue += ", and any that a scan has yet to find"
		}
		t.row("Overdue:", overdue)
		t.row("Lag:", units.Duration(time.Duration(s.LagSeconds)*time.Second).String())
		t.row("Next look:", moment(s.NextDue))
		t.row("Being moved:", plural(int64(s.Moving), "version"))
		t.row("Scans under way:", count(int64(s.Scans)))
		t.row("Tiers enforced:", fmt.Sprint(s.TiersEnforced))
		t.section("Since the server started, in all buckets:")
		renderTally(t, s.Done)
		t.row()
		renderAudit(t, s.Audit)
	})
}
