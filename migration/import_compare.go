package migration

import (
	"context"
	"errors"

	"s3gateway/internal/engine"
	"s3gateway/internal/s3source"
	"s3gateway/meta"
)

// Servers get the paging of ListObjectVersions wrong in many ways, and a key that was skipped
// leaves no trace. So the last pass ends by comparing the bucket with ListObjectsV2, and asks
// for the versions of each key that differs.

func needsComparison(m *meta.Import) bool {
	return isLastPass(m) && !m.CurrentOnly && !m.Listing.Compared
}

// comparePage puts on the stack what the next page of current objects shows to be missing.
func (r *importRun) comparePage(ctx context.Context) error {
	page, err := r.source.ListCurrent(ctx, r.record.Listing.Marker)
	if refusal, ok := errors.AsType[*s3source.Error](err); ok && refusal.Kind == s3source.Refused {
		return r.save(ctx, func(_ *meta.Tx, m *meta.Import) error {
			addNotices(m, "the source's list of versions could not be compared with its list of objects: "+refusal.Message)
			m.Listing.Compared = true
			return nil
		})
	}
	if err != nil {
		return err
	}
	keys, err := engine.View(ctx, r.engine, func(index meta.Reader) ([]meta.Key, error) { return differingKeys(index, &r.record, page.Entries) })
	if err != nil {
		return err
	}
	var missed []meta.PendingEntry
	var unlisted []meta.Key
	for _, key := range keys {
		entries, err := r.source.ListKey(ctx, key)
		if err != nil {
			return err
		}
		if len(entries) == 0 {
			unlisted = append(unlisted, key)
		}
		unseen, err := r.unseen(ctx, entries)
		if err != nil {
			return err
		}
		missed = append(missed, unseen...)
	}
	return r.save(ctx, func(tx *meta.Tx, m *meta.Import) error {
		m.Listing.Marker, m.Listing.Compared = page.Next, !page.Truncated
		return saveDifferences(tx, m, missed, unlisted)
	})
}

func saveDifferences(tx *meta.Tx, m *meta.Import, missed []meta.PendingEntry, unlisted []meta.Key) error {
	if _, err := importBucket(tx.Reader, m); err != nil {
		return err
	}
	m.Pass.Listed += int64(len(missed) + len(unlisted))
	for _, key := range unlisted {
		failure := meta.ImportFailure{Key: key, Reason: meta.ReasonUnlisted, Detail: "the source lists it among its objects, but not among its versions"}
		if err := tx.AddImportFailure(m, failure); err != nil {
			return err
		}
	}
	l := &m.Listing
	l.Floor = l.Drawn
	for _, p := range missed {
		l.Drawn++
		p.Place = l.Drawn
		if err := tx.PutPending(m.Bucket, p); err != nil {
			return err
		}
	}
	l.Top = l.Drawn
	return nil
}

// differingKeys returns the keys whose current object at the source the pass may have missed.
func differingKeys(index meta.Reader, m *meta.Import, current []meta.SourceEntry) (keys []meta.Key, err error) {
	// A key that has been listed as a conflict differs too, and must not be listed twice.
	noFailures := m.Pass.Failed == 0
	for _, e := range current {
		if !e.Importable() {
			continue
		}
		object := meta.Object{Bucket: m.Bucket, Key: e.Key}
		newest, found, err := index.Newest(object)
		if err != nil {
			return nil, err
		}
		if found && newest.Imported() {
			if noFailures && (newest.Marker || e.ETag != "" && e.ETag != newest.ETag) {
				keys = append(keys, e.Key)
			}
			continue
		}
		known, err := index.HasImportedIDs(object)
		if err != nil {
			return nil, err
		}
		if !known && (!found || noFailures) {
			keys = append(keys, e.Key)
		}
	}
	return keys, nil
}

// unseen returns those of one key's entries that no pass has met.
func (r *importRun) unseen(ctx context.Context, entries []meta.SourceEntry) (unseen []meta.PendingEntry, err error) {
	standings, err := r.standings(ctx, r.record.Bucket, entries)
	if err != nil {
		return nil, err
	}
	covered := false
	for i, e := range entries {
		if standings[i] != meta.Unseen {
			covered = true
		} else if e.Importable() || r.record.Pass.Failed == 0 {
			unseen = append(unseen, meta.PendingEntry{SourceEntry: e, Late: covered})
		}
	}
	return unseen, nil
}
