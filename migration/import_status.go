package migration

import (
	"context"
	"fmt"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/internal/units"
	"s3gateway/meta"
)

// ImportStatus says how far an import is. It never holds credentials.
type ImportStatus struct {
	ID       meta.ImportID     `json:"id"`
	State    meta.ImportState  `json:"state"`
	Source   meta.ImportSource `json:"source"`
	Bucket   meta.BucketName   `json:"bucket"`
	Follow   bool              `json:"follow"`
	Interval units.Duration    `json:"interval"`
	Rate     int64             `json:"rate"`
	Workers  int               `json:"workers"`
	Started  time.Time         `json:"started_at"`
	Finished time.Time         `json:"finished_at,omitzero"`

	// Versions and Markers have been copied, in all passes. CopyingBytes have been
	// read on top of that, and are not committed yet.
	Versions     meta.Amount `json:"versions"`
	Markers      int64       `json:"delete_markers"`
	CopyingBytes int64       `json:"copying_bytes"`
	// Unverified counts the versions for which the source has no usable digest.
	Unverified int64 `json:"unverified"`
	// Pass is the walk over the source that is under way or next, and LastPass the
	// last whole one. The number of one that does not exist is zero.
	Pass     meta.ImportPass `json:"pass"`
	LastPass meta.ImportPass `json:"last_pass"`

	// Failed counts what the last whole pass could not copy, or the first so far.
	// Once the import is halted, it is the unfinished pass's count if that is higher.
	Failed int64 `json:"failed"`
	// The first of those, and the review, are left out of a list of imports.
	ImportFailures
	meta.ImportReview
	// Error is why it was interrupted, or else why its last step failed.
	Error   string   `json:"error,omitempty"`
	Notices []string `json:"notices"`
}

// ImportFailures is a page of what an import could not copy.
type ImportFailures struct {
	Failures []meta.ImportFailure `json:"failures"`
	// Next, unless it is zero, is the number after which more follow.
	Next int64 `json:"next,omitempty"`
}

// reported returns the pass whose failures count.
func reported(m *meta.Import) meta.ImportPass {
	if m.Last.Number != 0 {
		return m.Last
	}
	return m.Pass
}

// cutShort returns the pass after the reported one, if the import was halted in it.
// No end of that pass will report its failures.
func cutShort(m *meta.Import) meta.ImportPass {
	if m.State == meta.ImportRunning || m.Pass.Number <= reported(m).Number {
		return meta.ImportPass{}
	}
	return m.Pass
}

func importStatus(r meta.Reader, m *meta.Import) (ImportStatus, error) {
	status := ImportStatus{
		ID: m.ID, State: m.State, Source: m.Source, Bucket: m.BucketName,
		Follow: m.Follow, Interval: units.Duration(m.Interval), Rate: m.Rate, Workers: m.Workers, Started: m.Started, Finished: m.Finished,
		Versions: m.Copied, Markers: m.Markers, Unverified: m.Unverified, Pass: m.Pass, LastPass: m.Last,
		Failed: max(reported(m).Failed, cutShort(m).Failed), Error: m.Error, Notices: m.Notices,
	}
	if m.State != meta.ImportRunning {
		return status, nil
	}
	flight, err := r.ImportFlight(m.ID)
	if flight.Steps == m.Steps {
		status.CopyingBytes = flight.Bytes
	}
	return status, err
}

// importFailures lists the reported pass's failures, and numbers on through those of
// a pass that was cut short.
func importFailures(r meta.Reader, m *meta.Import, after int64) (page ImportFailures, err error) {
	whole, rest := reported(m), cutShort(m)
	var more bool
	if page.Failures, more, err = r.ImportFailures(m, whole.Number, after, listedFailures); err == nil && !more && rest.Failed > 0 {
		var later []meta.ImportFailure
		if more = len(page.Failures) == listedFailures; !more {
			later, more, err = r.ImportFailures(m, rest.Number, max(0, after-whole.Failed), listedFailures-len(page.Failures))
		}
		for _, f := range later {
			f.Number, f.Detail = whole.Failed+f.Number, fmt.Sprintf("in the unfinished pass %d: %s", rest.Number, f.Detail)
			page.Failures = append(page.Failures, f)
		}
	}
	if more {
		page.Next = page.Failures[len(page.Failures)-1].Number
	}
	return page, err
}

// ImportStatus returns one import's status.
func (s *Service) ImportStatus(ctx context.Context, id meta.ImportID) (ImportStatus, error) {
	return engine.View(ctx, s.engine, func(r meta.Reader) (status ImportStatus, err error) {
		m, err := findImport(r, id)
		if err == nil {
			status, err = importStatus(r, &m)
		}
		if err == nil {
			status.ImportFailures, err = importFailures(r, &m, 0)
		}
		if err == nil {
			status.ImportReview, err = r.ImportReview(id)
		}
		return status, err
	})
}

// ImportFailures returns the failures that follow a page's Next.
func (s *Service) ImportFailures(ctx context.Context, id meta.ImportID, after int64) (ImportFailures, error) {
	return engine.View(ctx, s.engine, func(r meta.Reader) (ImportFailures, error) {
		m, err := findImport(r, id)
		if err != nil {
			return ImportFailures{}, err
		}
		return importFailures(r, &m, after)
	})
}

// Imports returns the status of every import, oldest first.
func (s *Service) Imports(ctx context.Context) ([]ImportStatus, error) {
	return engine.View(ctx, s.engine, func(r meta.Reader) ([]ImportStatus, error) {
		all, err := r.Imports()
		statuses := make([]ImportStatus, len(all))
		for i := 0; i < len(all) && err == nil; i++ {
			statuses[i], err = importStatus(r, &all[i])
		}
		return statuses, err
	})
}
