package main

import (
	"errors"
	"fmt"
	"io"
	"net/url"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"s3gateway/internal/admin"
	"s3gateway/meta"
	"s3gateway/migration"
)

const importsPath = "/imports"

func importPath(id meta.ImportID) string { return importsPath + "/" + id.String() }

func newImportStatusCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "status [ID]", Short: "List imports, or show one in full", Args: cobra.MaximumNArgs(1),
		Example: "  gateway import status\n  gateway import status 1 --lifecycle",
	}
	lifecycle := cmd.Flags().Bool("lifecycle", false, "print only the source's lifecycle rules, as they were saved")
	policy := cmd.Flags().Bool("policy", false, "print only the source's policy, as it was saved")
	importCommand(cmd, func(o *operator, path string) error {
		if path == importsPath {
			if *lifecycle || *policy {
				return usageError{errors.New("name the import whose settings to print")}
			}
			all, err := get[admin.Imports](o, path, nil)
			if err != nil {
				return err
			}
			return show(o, all, renderImports)
		}
		status, err := get[migration.ImportStatus](o, path, nil)
		switch {
		case err != nil:
			return err
		case *lifecycle:
			return printSaved(cmd.OutOrStdout(), status.Lifecycle, "lifecycle rules")
		case *policy:
			return printSaved(cmd.OutOrStdout(), status.Policy, "policy")
		}
		return o.showImport(status)
	})
	cmd.MarkFlagsMutuallyExclusive("lifecycle", "policy", "json")
	return cmd
}

// printSaved gives a file the document as it is, and a terminal only its text.
func printSaved(w io.Writer, document, what string) error {
	if document == "" {
		return fmt.Errorf("the import found no %s at the source", what)
	}
	for line := range strings.SplitSeq(strings.TrimSpace(document), "\n") {
		if isTerminal(w) {
			line = printable(line)
		}
		if _, err := fmt.Fprintln(w, line); err != nil {
			return err
		}
	}
	return nil
}

// showImport prints a status with all of its failures.
func (o *operator) showImport(status migration.ImportStatus) error {
	for status.Next != 0 {
		page, err := get[migration.ImportFailures](o, importPath(status.ID)+"/failures", url.Values{"after": {strconv.FormatInt(status.Next, 10)}})
		if err != nil {
			return err
		}
		status.Failures, status.Next = append(status.Failures, page.Failures...), page.Next
	}
	return show(o, status, renderImport)
}

func describeSource(s meta.ImportSource) string { return "s3://" + s.Bucket + " at " + s.Endpoint }

func describeImportState(m migration.ImportStatus) string {
	if m.State == meta.ImportRunning && m.Follow {
		return "running, and following"
	}
	return string(m.State)
}

func renderImports(t *table, all admin.Imports) {
	t.row("ID", "STATE", "SOURCE", "BUCKET", "VERSIONS", "SIZE", "NOT COPIED", "STARTED")
	for _, m := range all.Imports {
		t.row(m.ID.String(), describeImportState(m), describeSource(m.Source), string(m.Bucket),
			count(m.Versions.Count), size(m.Versions.Bytes), count(m.Failed), moment(m.Started))
	}
}

func describePass(p meta.ImportPass) string {
	return fmt.Sprintf("%s listed, %s copied, %s already imported, %s not copied", count(p.Listed), count(p.Copied), count(p.Present), count(p.Failed))
}

func renderImport(t *table, m migration.ImportStatus) {
	t.row("Import:", m.ID.String())
	t.row("State:", describeImportState(m))
	t.row("Source:", describeSource(m.Source))
	t.row("Destination:", "s3://"+string(m.Bucket))
	t.row("Copied:", amount(m.Versions, "version")+", and "+plural(m.Markers, "delete marker"))
	if p := m.LastPass; p.Number > 0 {
		t.row(fmt.Sprintf("Pass %d:", p.Number), describePass(p))
	}
	if p := m.Pass; p.Listed > 0 && p.Number > m.LastPass.Number {
		t.row(fmt.Sprintf("Pass %d, so far:", p.Number), describePass(p))
	}
	if m.Unverified > 0 {
		t.row("Unverified:", plural(m.Unverified, "version")+", for which the source has no usable ETag or checksum")
	}
	if m.LastPass.Updated > 0 {
		t.row("Brought up to date:", "the lock or tags of "+plural(m.LastPass.Updated, "version"))
	}
	if m.LastPass.Gone > 0 {
		m.Notices = append(m.Notices, fmt.Sprintf("`gateway import mirror-deletions %v` removes here what the source has deleted", m.ID))
		t.row("Deleted at the source:", plural(m.LastPass.Gone, "imported version")+", which the import does not delete here")
	}
	if m.Error != "" {
		t.row("Error:", m.Error)
	}
	rows(t, m.Failures, []string{"NOT COPIED", "KEY", "VERSION", "DETAIL"}, func(f meta.ImportFailure) []string {
		return []string{string(f.Reason), string(f.Key), string(f.Version), f.Detail}
	})
	if m.ImportReview != (meta.ImportReview{}) {
		m.Notices = append(m.Notices, fmt.Sprintf("`gateway import status %v` prints what was saved, with --lifecycle or --policy", m.ID))
	}
	t.warnings(m.Notices)
}

func renderImportPlan(t *table, p migration.ImportPlan) {
	destination := "s3://" + string(p.Bucket)
	if p.Creates {
		destination += ", which would be created"
	}
	t.row("Source:", describeSource(p.Source)+", with "+plural(p.Keys, "key"))
	t.row("Destination:", destination)
	t.row("Would copy:", amount(p.Versions, "version")+", and "+plural(p.Markers, "delete marker"))
	t.row("Already imported:", count(p.Present))
	if p.Archived.Count > 0 {
		t.row("Archived:", amount(p.Archived, "version")+", which the source may serve only after a restore")
	}
	t.warnings(p.Notices)
}
