package main

import (
	"fmt"

	"s3gateway/meta"
	"s3gateway/migration"
)

func (o *operator) followImport(status migration.ImportStatus, detach bool) error {
	if detach {
		return o.showImport(status)
	}
	id := status.ID
	if status.Follow {
		fmt.Fprintf(o.cmd.ErrOrStderr(), "Import %v follows its source until `gateway import stop %v`, or until this is run without --follow.\n", id, id)
	}
	err := o.await("import "+id.String(), func() (_ progress, err error) {
		was := status
		if status, err = get[migration.ImportStatus](o, importPath(id), nil); err != nil {
			return progress{}, err
		}
		running := status.State == meta.ImportRunning
		if running {
			o.reportRetry(was.Error, status.Error)
		}
		// The source's size is not known before it has been listed to its end.
		p := status.Pass
		return progress{done: p.Present + p.Copied + p.Failed, total: max(p.Listed, status.LastPass.Listed), over: !running, note: fmt.Sprintf(
			"pass %d, %s, %s", p.Number, plural(status.Versions.Count, "version"), size(status.Versions.Bytes+status.CopyingBytes))}, nil
	})
	if err == nil {
		err = o.showImport(status)
	}
	if err != nil {
		return err
	}
	return importOutcome(status)
}

// importOutcome is nil for an import that has ended with nothing known to be missing.
func importOutcome(status migration.ImportStatus) error {
	switch id := status.ID; {
	case status.State == meta.ImportInterrupted:
		return fmt.Errorf("import %v is interrupted: %s\nrun this again to go on from there", id, status.Error)
	case status.State == meta.ImportStopped && status.Error != "":
		return fmt.Errorf("import %v was stopped before its end: %s", id, status.Error)
	// Being stopped is how following ends, once it has been through the source.
	case status.State == meta.ImportStopped && (!status.Follow || status.LastPass.Number == 0):
		return fmt.Errorf("import %v was stopped before its end", id)
	case status.LastPass.NotUpdated > 0:
		return fmt.Errorf("%s could not be copied or brought up to date", plural(status.Failed, "version"))
	case status.Failed > 0:
		return fmt.Errorf("%s could not be copied", plural(status.Failed, "version"))
	}
	return nil
}
