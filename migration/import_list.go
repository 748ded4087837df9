package migration

import (
	"context"
	"slices"

	"s3gateway/internal/engine"
	"s3gateway/internal/s3source"
	"s3gateway/meta"
)

// listPage puts what is new in the source's next page on the stack, and in the last
// pass every version.
func (r *importRun) listPage(ctx context.Context) error {
	page, err := r.source.List(ctx, r.record.Listing.Marker, s3source.PageSize)
	if err != nil {
		return err
	}
	open := r.cutPage(&page)
	standings, err := r.standings(ctx, r.record.Bucket, page.Entries)
	if err != nil {
		return err
	}
	return r.save(ctx, func(tx *meta.Tx, m *meta.Import) error {
		if _, err := importBucket(tx.Reader, m); err != nil {
			return err
		}
		if page.Notice != "" {
			addNotices(m, page.Notice)
		}
		l := &m.Listing
		if l.Open == "" {
			l.Floor = l.Drawn
		}
		key, covered := l.Open, l.Covered
		for i, e := range page.Entries {
			if e.Key != key {
				key, covered = e.Key, false
			}
			if m.Pass.Listed++; standings[i] == meta.Taken && (e.Marker || !isLastPass(m)) {
				m.Pass.Present++
			} else {
				l.Drawn++
				if err := tx.PutPending(m.Bucket, meta.PendingEntry{SourceEntry: e, Place: l.Drawn, Late: covered && standings[i] == meta.Unseen}); err != nil {
					return err
				}
			}
			covered = covered || standings[i] != meta.Unseen
		}
		l.Top, l.Open, l.Covered, l.Marker, l.Ended = l.Drawn, open, covered, page.Next, !page.Truncated
		return nil
	})
}

// cutPage makes a page end with a whole key where it can, and otherwise returns the
// key that goes on. Copying may take hours, and a marker within a key would be
// worthless by then if the source had deleted that version.
func (r *importRun) cutPage(page *s3source.Page) (open meta.Key) {
	open = r.record.Listing.Open
	switch {
	case !page.Truncated:
		page.Next = meta.SourceMarker{}
		return ""
	case r.record.CurrentOnly:
		return ""
	case len(page.Entries) == 0:
		return open
	}
	last := page.Entries[len(page.Entries)-1].Key
	whole := slices.IndexFunc(page.Entries, func(e meta.SourceEntry) bool { return e.Key == last })
	switch {
	case whole > 0:
		page.Next = meta.SourceMarker{Key: page.Entries[whole-1].Key}
	case open != "" && open != last:
		page.Next = meta.SourceMarker{Key: open}
	default:
		return last
	}
	page.Entries = page.Entries[:whole]
	return ""
}

func importBucket(r meta.Reader, m *meta.Import) (meta.Bucket, error) {
	bucket, found, err := r.BucketByID(m.Bucket)
	if err == nil && !found {
		err = engine.ErrNoSuchBucket
	}
	return bucket, err
}

// endPass makes the pass the one that is reported, and starts another or completes.
func (r *importRun) endPass(ctx context.Context) error {
	err := r.save(ctx, func(tx *meta.Tx, m *meta.Import) error {
		imported, err := tx.ImportedCount(m.Bucket)
		if err != nil {
			return err
		}
		m.Pass.Gone = max(0, imported-m.Pass.Present-m.Pass.Copied-m.Pass.NotUpdated)
		m.Last = m.Pass
		if n, err := tx.DropOldImportFailures(m, listedFailures); err != nil || n == listedFailures {
			return err
		}
		again := m.Again
		m.Pass, m.Again = meta.ImportPass{Number: m.Last.Number + 1}, false
		m.Listing = meta.ImportListing{Floor: m.Listing.Drawn, Top: m.Listing.Drawn, Drawn: m.Listing.Drawn}
		switch {
		case again:
		case m.Follow:
			m.NotBefore = r.engine.Now().Add(m.Interval)
		default:
			m.Pass = meta.ImportPass{}
			return r.halt(tx, m, meta.ImportCompleted)
		}
		return nil
	})
	if m := &r.record; err == nil && m.State == meta.ImportCompleted {
		r.opts.Log.Info("import completed", "id", m.ID, "versions", m.Copied.Count, "bytes", m.Copied.Bytes, "failed", m.Last.Failed)
	}
	return err
}
