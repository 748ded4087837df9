package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"s3gateway/migration"
)

const mirrorDeletionsHelp = `Remove for good the versions and delete markers that were imported into a bucket,
and that the source has deleted since. The source is asked about each of them.

What clients have written here stays. So does what a lock, snapshot or pin holds,
and then the exit status is 1. The source's key is given as for an import.`

func newMirrorDeletionsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "mirror-deletions ID", Short: "Remove the imported versions that the source has deleted", Long: mirrorDeletionsHelp, Args: cobra.ExactArgs(1),
		Example: "  gateway import mirror-deletions 1 --source-profile minio --dry-run",
	}
	profile, care := sourceProfileFlag(cmd), newCaution(cmd)
	return importCommand(cmd, func(o *operator, path string) error {
		credentials, err := sourceCredentials(cmd, *profile)
		if err != nil {
			return err
		}
		path += "/mirror-deletions"
		req := migration.MirrorRequest{Credentials: credentials, DryRun: care.dryRun || !care.yes}
		result, err := postSlowly[migration.MirroredDeletions](o, "comparing", path, req)
		if err != nil {
			return err
		}
		if planned := result.Versions.Count + result.Markers; req.DryRun && !care.dryRun && planned > 0 {
			question := fmt.Sprintf("Remove %s, and %s for good, of %s imported into s3://%s?",
				amount(result.Versions, "version"), plural(result.Markers, "delete marker"), count(result.Imported), result.Bucket)
			if err := care.confirm(o, question); err != nil {
				return err
			}
			req.DryRun, req.AtMost = false, &planned
			result, err = postSlowly[migration.MirroredDeletions](o, "removing", path, req)
			if err != nil {
				return err
			}
		}
		err = show(o, result, func(t *table, m migration.MirroredDeletions) { renderMirrored(t, m, care.dryRun) })
		if err != nil || result.Kept == 0 || care.dryRun {
			return err
		}
		return fmt.Errorf("%s that the source no longer lists could not be removed", plural(result.Kept, "version"))
	})
}

func renderMirrored(t *table, m migration.MirroredDeletions, dryRun bool) {
	label, heading := "Removed:", "REMOVED"
	if dryRun {
		label, heading = "Would remove:", "WOULD REMOVE"
	}
	t.row("Source:", describeSource(m.Source))
	t.row("Destination:", "s3://"+string(m.Bucket)+", with "+count(m.Imported)+" imported")
	t.row(label, amount(m.Versions, "version")+", and "+plural(m.Markers, "delete marker"))
	t.row("Kept:", count(m.Kept))
	rows(t, m.Removed, []string{heading, "VERSION"}, func(e migration.DeletedEntry) []string {
		return []string{string(e.Key), string(e.Version)}
	})
	rows(t, m.Obstacles, []string{"KEPT", "VERSION", "REASON"}, func(e migration.DeletedEntry) []string {
		return []string{string(e.Key), string(e.Version), e.Reason}
	})
	if unnamed := m.Versions.Count + m.Markers + m.Kept - int64(len(m.Removed)+len(m.Obstacles)); unnamed > 0 {
		t.warnings([]string{count(unnamed) + " more are not named"})
	}
}
