package main

import (
	"github.com/spf13/cobra"

	"s3gateway/lifecycle"
)

func newLifecycleCommand() *cobra.Command {
	return group("lifecycle", "Set lifecycle rules, and see what they and tiers do",
		newLifecycleSetCommand(), newLifecycleGetCommand(), newPreviewCommand(), newExplainCommand(), newLifecycleRunCommand(), newLifecycleStatusCommand())
}

func renderTally(t *table, done lifecycle.Tally) {
	t.row("Removed for good:", amount(done.Removed, "version")+", and "+plural(done.RemovedMarkers, "delete marker"))
	t.row("Marked deleted:", amount(done.MarkedDeleted, "version"))
	t.row("Transitioned:", amount(done.Transitioned, "version"))
	t.row("Aborted:", amount(done.Aborted, "upload"))
}
