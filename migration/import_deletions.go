package migration

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"s3gateway/internal/engine"
	"s3gateway/internal/refusal"
	"s3gateway/internal/s3source"
	"s3gateway/meta"
)

const (
	// keysPerComparison is how many keys' histories are in memory at once.
	keysPerComparison = 256
	// concurrentKeys are asked about and removed side by side.
	concurrentKeys = 16
	// namedDeletions bounds each list in a reply.
	namedDeletions = 1000
)

// MirrorRequest asks to remove the imported versions and delete markers that the source has deleted.
type MirrorRequest struct {
	Credentials SourceCredentials `json:"credentials"`
	DryRun      bool              `json:"dry_run,omitempty"`
	// AtMost, if it is set, is how many entries the caller has agreed to remove.
	AtMost *int64 `json:"at_most,omitempty"`
}

// MirroredDeletions is what was removed, or would be.
type MirroredDeletions struct {
	Source meta.ImportSource `json:"source"`
	Bucket meta.BucketName   `json:"bucket"`
	// Imported counts the imported versions and delete markers that the bucket had.
	Imported int64 `json:"imported"`
	// Versions and Markers count what is removed, and Removed names the first.
	Versions meta.Amount    `json:"versions"`
	Markers  int64          `json:"delete_markers"`
	Removed  []DeletedEntry `json:"removed"`
	// Kept counts what stays although the source does not list it, and Obstacles names the first.
	Kept      int64          `json:"kept"`
	Obstacles []DeletedEntry `json:"obstacles"`
}

// DeletedEntry names a version or delete marker that the source no longer lists.
type DeletedEntry struct {
	Key     meta.Key       `json:"key"`
	Version meta.VersionID `json:"version_id"`
	// Reason is why it stays, if it does.
	Reason string `json:"reason,omitempty"`
}

// deletionMirror is one run of MirrorDeletions.
type deletionMirror struct {
	*Service
	request MirrorRequest
	bucket  meta.Bucket
	source  *s3source.Source
	// page is the source's latest, and ahead has the entries listed beyond the keys compared so far.
	page  s3source.Page
	ahead []meta.SourceEntry

	mu     sync.Mutex
	result MirroredDeletions
	// reserved counts the removals that have been planned, against request.AtMost.
	reserved int64
}

// MirrorDeletions removes for good what an import has copied and its source has deleted since.
// It leaves what clients have written here, and what a lock, snapshot or pin holds. It keeps no
// state, and can be repeated after a failure.
func (s *Service) MirrorDeletions(ctx context.Context, id meta.ImportID, req MirrorRequest) (MirroredDeletions, error) {
	if err := req.Credentials.Check(); err != nil {
		return MirroredDeletions{}, refusal.Invalid.Errorf("%v", err)
	}
	d := &deletionMirror{Service: s, request: req, page: s3source.Page{Truncated: true}}
	latest, err := engine.View(ctx, s.engine, func(r meta.Reader) (m meta.Import, err error) {
		m, err = latestOfBucket(r, id)
		if err != nil {
			return m, err
		}
		d.bucket, err = importBucket(r, &m)
		return m, err
	})
	if err != nil {
		return MirroredDeletions{}, err
	}
	d.result.Source, d.result.Bucket = latest.Source, latest.BucketName
	d.source = s3source.Open(s3source.Config{ImportSource: latest.Source, Credentials: req.Credentials, CurrentOnly: latest.CurrentOnly, RetryDelay: s.opts.SourceRetryDelay})
	defer d.source.Close()

	err = unreadable(ctx, latest.Source, d.run(ctx))
	if removed := d.result.Versions.Count + d.result.Markers; removed > 0 && !req.DryRun {
		s.opts.Log.Info("deletions mirrored", "import", latest.ID, "bucket", latest.BucketName, "removed", removed)
		err = cmp.Or(err, s.lowerGone(ctx, latest.ID, removed))
	}
	return d.result, err
}

// latestOfBucket returns the last import into the bucket of another, since that has the source's present address.
func latestOfBucket(r meta.Reader, id meta.ImportID) (meta.Import, error) {
	latest, err := findImport(r, id)
	if err != nil {
		return latest, err
	}
	all, err := r.Imports()
	for _, m := range all {
		if m.Bucket == latest.Bucket {
			latest = m
		}
	}
	return latest, err
}

// lowerGone keeps an import's status from offering deletions that have been mirrored.
func (s *Service) lowerGone(ctx context.Context, id meta.ImportID, removed int64) error {
	return s.index.Update(ctx, func(tx *meta.Tx) error {
		m, err := findImport(tx.Reader, id)
		if err != nil {
			return err
		}
		m.Last.Gone = max(0, m.Last.Gone-removed)
		return tx.PutImport(m)
	})
}

// importedEntries has the positions of imported versions and delete markers, by key and id.
type importedEntries map[meta.Key]map[meta.VersionID]meta.Seq

// drop takes out those that the source lists.
func (all importedEntries) drop(listed []meta.SourceEntry) {
	for _, e := range listed {
		delete(all[e.Key], e.ID)
		if len(all[e.Key]) == 0 {
			delete(all, e.Key)
		}
	}
}

func (d *deletionMirror) run(ctx context.Context) error {
	for after := meta.Key(""); ; {
		imported, last, err := d.importedAfter(ctx, after)
		if err != nil || last == "" {
			return err
		}
		if err := d.dropListed(ctx, imported, last); err != nil {
			return err
		}
		group, groupCtx := errgroup.WithContext(ctx)
		group.SetLimit(concurrentKeys)
		for _, key := range slices.Sorted(maps.Keys(imported)) {
			group.Go(func() error { return d.mirrorKey(groupCtx, key, imported[key]) })
		}
		if err := group.Wait(); err != nil {
			return err
		}
		d.result.Removed, d.result.Obstacles = firstByKey(d.result.Removed), firstByKey(d.result.Obstacles)
		after = last
	}
}

func firstByKey(entries []DeletedEntry) []DeletedEntry {
	slices.SortStableFunc(entries, func(a, b DeletedEntry) int { return cmp.Compare(a.Key, b.Key) })
	return entries[:min(len(entries), namedDeletions)]
}

// importedAfter reads the next keys of the bucket. The last of them is empty at its end.
func (d *deletionMirror) importedAfter(ctx context.Context, after meta.Key) (imported importedEntries, last meta.Key, err error) {
	err = d.index.View(ctx, func(r meta.Reader) error {
		imported, last = make(importedEntries), ""
		return r.WalkVersions(meta.Scope{Bucket: d.bucket.ID}, meta.Cursor{Object: d.bucket.Object(after)}, func(o meta.Object, v meta.Version) error {
			if o.Key != last && len(imported) == keysPerComparison {
				return meta.ErrStop
			}
			last = o.Key
			if !v.Imported() {
				return nil
			}
			if imported[o.Key] == nil {
				imported[o.Key] = make(map[meta.VersionID]meta.Seq)
			}
			imported[o.Key][v.ID()] = v.Seq
			return nil
		})
	})
	for _, entries := range imported {
		d.result.Imported += int64(len(entries))
	}
	return imported, last, err
}

// dropListed reads the source's listing past a key. It only saves requests: what a listing
// skips, or has out of order, is found when the source is asked about that key.
func (d *deletionMirror) dropListed(ctx context.Context, imported importedEntries, last meta.Key) (err error) {
	for {
		imported.drop(d.ahead)
		d.ahead = slices.DeleteFunc(d.ahead, func(e meta.SourceEntry) bool { return e.Key <= last })
		if len(d.ahead) > 0 || !d.page.Truncated {
			return nil
		}
		d.page, err = d.source.List(ctx, d.page.Next, s3source.PageSize)
		if err != nil {
			return err
		}
		d.ahead = d.page.Entries
	}
}

// mirrorKey removes those of a key's unlisted entries whose deletion the source confirms.
func (d *deletionMirror) mirrorKey(ctx context.Context, key meta.Key, unlisted map[meta.VersionID]meta.Seq) error {
	gone, err := d.confirmGone(ctx, key, unlisted)
	if err != nil || len(gone) == 0 {
		return err
	}
	plan, err := engine.View(ctx, d.engine, func(r meta.Reader) (engine.ImportRemoval, error) {
		return d.engine.PlanImportRemoval(r, d.bucket, key, gone)
	})
	if err != nil {
		return err
	}
	if !d.request.DryRun && len(plan.Remove) > 0 {
		plan, err = d.remove(ctx, key, gone, len(plan.Remove))
	}
	d.count(key, plan)
	return err
}

func (d *deletionMirror) confirmGone(ctx context.Context, key meta.Key, unlisted map[meta.VersionID]meta.Seq) (map[meta.Seq]bool, error) {
	listed, err := d.source.ListKey(ctx, key)
	if err != nil {
		return nil, err
	}
	standings, err := d.standings(ctx, d.bucket.ID, listed)
	if err != nil {
		return nil, err
	}
	for _, e := range listed {
		delete(unlisted, e.ID)
	}
	behind := slices.ContainsFunc(standings, func(s meta.Standing) bool { return s != meta.Taken })
	gone := make(map[meta.Seq]bool)
	for _, id := range slices.Sorted(maps.Keys(unlisted)) {
		deleted, err := d.source.Deleted(ctx, key, id)
		refused, isSources := errors.AsType[*s3source.Error](err)
		switch {
		case isSources && refused.Kind == s3source.Refused:
			d.keep(key, id, "its deletion could not be confirmed: "+refused.Message)
		case err != nil:
			return nil, err
		case !deleted:
			d.keep(key, id, "the source does not list it, but still has it")
		case behind:
			// What replaced it may be beyond copying, and then this is the best that there is here.
			d.keep(key, id, "the source has other versions of the key that are not imported yet")
		default:
			gone[unlisted[id]] = true
		}
	}
	return gone, nil
}

// remove removes up to the planned number of entries, and returns those that it has, even with an error.
func (d *deletionMirror) remove(ctx context.Context, key meta.Key, gone map[meta.Seq]bool, planned int) (done engine.ImportRemoval, err error) {
	if !d.reserve(int64(planned)) {
		return done, refusal.Conflict.Errorf("the source has deleted more than the %d that were agreed to, and no more than those were removed: run this again", *d.request.AtMost)
	}
	for len(done.Remove) < planned {
		step, err := d.engine.RemoveImported(ctx, d.bucket, key, gone, min(entriesPerCommit, planned-len(done.Remove)))
		if err != nil {
			return done, err
		}
		done.Remove, done.Kept = append(done.Remove, step.Remove...), step.Kept
		if len(step.Remove) == 0 {
			break
		}
	}
	return done, nil
}

func (d *deletionMirror) reserve(n int64) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.reserved += n
	return d.request.AtMost == nil || d.reserved <= *d.request.AtMost
}

func (d *deletionMirror) count(key meta.Key, done engine.ImportRemoval) {
	for _, kept := range done.Kept {
		d.keep(key, kept.ID, kept.Reason.Error())
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, v := range done.Remove {
		d.result.Removed = append(d.result.Removed, DeletedEntry{Key: key, Version: v.ID()})
		if v.Marker {
			d.result.Markers++
		} else {
			d.result.Versions.Add(v.Size)
		}
	}
}

func (d *deletionMirror) keep(key meta.Key, id meta.VersionID, reason string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.result.Kept++
	d.result.Obstacles = append(d.result.Obstacles, DeletedEntry{Key: key, Version: id, Reason: reason})
}
