package history

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"s3gateway/internal/engine"
	"s3gateway/internal/refusal"
	"s3gateway/meta"
)

const maxNote = 1024

// PublishRequest asks for a snapshot.
type PublishRequest struct {
	engine.Path
	Note string `json:"note,omitempty"`
}

// Publish freezes a path as the bucket's next snapshot.
func (s *Service) Publish(ctx context.Context, req PublishRequest) (meta.Snapshot, error) {
	bucket, err := s.engine.Bucket(ctx, req.Bucket)
	if err == nil && max(len(req.Note), len(req.Prefix)) > maxNote {
		err = refusal.Invalid.Errorf("a note or prefix may have at most %d bytes", maxNote)
	}
	if err != nil {
		return meta.Snapshot{}, err
	}
	return s.engine.Publish(ctx, bucket, req.Prefix, req.Note)
}

// SnapshotQuery selects the snapshots that cover any of a path, or one key.
type SnapshotQuery struct {
	engine.Path
	Key meta.Key `json:"key,omitempty"`
	// Below is the Next of the page before.
	Below meta.SnapshotNumber `json:"below,omitempty"`
	Limit int                 `json:"limit,omitempty"`
}

// SnapshotEntry is a snapshot, with the key's version in it if there is one.
type SnapshotEntry struct {
	meta.Snapshot
	Version *Version `json:"object,omitempty"`
}

// Snapshots is a page of snapshots, newest first.
type Snapshots struct {
	// Draft is the key's current version, if it has one.
	Draft     *Version            `json:"draft,omitempty"`
	Snapshots []SnapshotEntry     `json:"snapshots"`
	Next      meta.SnapshotNumber `json:"next,omitempty"`
}

// Snapshots returns a page of snapshots.
func (s *Service) Snapshots(ctx context.Context, q SnapshotQuery) (Snapshots, error) {
	limit, err := pageLimit(q.Limit)
	if err != nil {
		return Snapshots{}, err
	}
	return inBucket(ctx, s, q.Bucket, func(r meta.Reader, bucket meta.Bucket) (page Snapshots, err error) {
		show := func(view meta.View, into **Version) error {
			v, found, err := r.Shown(bucket.Object(q.Key), view)
			if found && !v.Marker {
				*into = new(describe(engine.Name{Bucket: q.Bucket, Key: q.Key}, &v))
			}
			return err
		}
		err = r.WalkSnapshots(bucket.ID, q.Below, func(snapshot meta.Snapshot) error {
			frozen := meta.Scope{Bucket: bucket.ID, Prefix: snapshot.Prefix}
			switch {
			case q.Key != "" && !frozen.Contains(bucket.Object(q.Key)), !frozen.Overlaps(meta.Scope{Bucket: bucket.ID, Prefix: q.Prefix}):
				return nil
			case len(page.Snapshots) == limit:
				page.Next = page.Snapshots[limit-1].Number
				return meta.ErrStop
			}
			page.Snapshots = append(page.Snapshots, SnapshotEntry{Snapshot: snapshot})
			return show(snapshot.View(), &page.Snapshots[len(page.Snapshots)-1].Version)
		})
		err = errors.Join(err, show(meta.View{}, &page.Draft))
		return page, err
	})
}

// DeleteRequest asks to delete a snapshot.
type DeleteRequest struct {
	engine.Path
	Number meta.SnapshotNumber `json:"number"`
	DryRun bool                `json:"dry_run,omitempty"`
}

// DeleteSnapshot deletes a snapshot, and returns it. It removes no version itself.
func (s *Service) DeleteSnapshot(ctx context.Context, req DeleteRequest) (meta.Snapshot, error) {
	var bucket meta.Bucket
	snapshot, err := inBucket(ctx, s, req.Bucket, func(r meta.Reader, b meta.Bucket) (meta.Snapshot, error) {
		bucket = b
		return engine.FindSnapshot(r, b, req.Number)
	})
	switch {
	case err != nil:
	case req.Prefix != "" && req.Prefix != snapshot.Prefix:
		err = refusal.Conflict.Errorf("snapshot %d is of the prefix %q, and can only be deleted whole", snapshot.Number, snapshot.Prefix)
	case !req.DryRun:
		err = s.engine.DeleteSnapshot(ctx, bucket, snapshot.Number)
	}
	return snapshot, err
}

// CompareRequest asks how a path differs between two snapshots. A zero To is the draft.
type CompareRequest struct {
	engine.Path
	From meta.SnapshotNumber `json:"from"`
	To   meta.SnapshotNumber `json:"to,omitempty"`
	// After is the Next of the page before.
	After meta.Key `json:"after,omitempty"`
}

// Comparison lists the keys that differ, of up to 1,000 that were compared.
type Comparison struct {
	Added   []meta.Key `json:"added"`
	Changed []meta.Key `json:"changed"`
	Removed []meta.Key `json:"removed"`
	Next    meta.Key   `json:"next,omitempty"`
}

// Compare compares the keys that both sides cover.
func (s *Service) Compare(ctx context.Context, req CompareRequest) (Comparison, error) {
	return inBucket(ctx, s, req.Bucket, func(r meta.Reader, bucket meta.Bucket) (c Comparison, err error) {
		var to meta.Snapshot
		from, err := engine.FindSnapshot(r, bucket, req.From)
		if err == nil && req.To != 0 {
			to, err = engine.FindSnapshot(r, bucket, req.To)
		}
		scope := meta.Scope{Bucket: bucket.ID, Prefix: max(req.Prefix, from.Prefix, to.Prefix)}
		for _, prefix := range []meta.Key{req.Prefix, from.Prefix, to.Prefix} {
			if !scope.Overlaps(meta.Scope{Bucket: bucket.ID, Prefix: prefix}) {
				err = cmp.Or(err, refusal.Conflict.Errorf("the path and the snapshots have no keys in common"))
			}
		}
		keys, keysErr := r.Keys(scope, req.After, maxPageSize)
		if err := cmp.Or(err, keysErr); err != nil {
			return c, err
		}
		for _, key := range keys {
			old, had, oldErr := r.Shown(bucket.Object(key), from.View())
			now, has, nowErr := r.Shown(bucket.Object(key), to.View())
			switch had, has = had && !old.Marker, has && !now.Marker; {
			case oldErr != nil || nowErr != nil:
				return c, errors.Join(oldErr, nowErr)
			case had && !has:
				c.Removed = append(c.Removed, key)
			case has && !had:
				c.Added = append(c.Added, key)
			case has && !engine.Alike(&old, &now) && !s.sameBytes(ctx, engine.Name{Bucket: req.Bucket, Key: key}, &old, &now):
				c.Changed = append(c.Changed, key)
			}
		}
		if len(keys) == maxPageSize {
			c.Next = keys[len(keys)-1]
		}
		return c, nil
	})
}

// sameBytes reports whether two versions that look the same are. If they cannot be
// read, they count as different.
func (s *Service) sameBytes(ctx context.Context, name engine.Name, a, b *meta.Version) bool {
	if a.Size != b.Size || a.ETag != b.ETag || !slices.Equal(a.Headers, b.Headers) || !slices.Equal(a.Tags, b.Tags) {
		return false
	}
	d, err := s.Diff(ctx, DiffRequest{name, engine.Selector(a.ID()), engine.Selector(b.ID())})
	return err == nil && d.SameContent
}
