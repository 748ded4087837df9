package history

import (
	"cmp"
	"context"
	"errors"

	"s3gateway/internal/access"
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
	return s.engine.PublishIf(ctx, bucket, req.Prefix, req.Note, func(r meta.Reader, b meta.Bucket) error {
		rights, err := access.RightsIn(ctx, r, b, s.engine.Now())
		if err != nil {
			return err
		}
		return rights.HoldCurrent(r, req.Prefix)
	})
}

// SnapshotQuery selects the snapshots that cover any of a path, or one key.
type SnapshotQuery struct {
	engine.Path
	Key meta.Key `json:"key,omitempty"`
	// Below is the Next of the page before.
	Below meta.SnapshotNumber `json:"below,omitempty"`
	Limit int                 `json:"limit,omitempty"`
}

// SharedPrefix returns what every key that the query is about begins with.
func (q SnapshotQuery) SharedPrefix() meta.Key { return cmp.Or(q.Key, q.Prefix) }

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
		rights, err := access.RightsIn(ctx, r, b, s.engine.Now())
		if err != nil {
			return meta.Snapshot{}, err
		}
		snapshot, err := engine.FindSnapshot(r, b, req.Number)
		if err != nil {
			return snapshot, err
		}
		if err := rights.List(snapshot.Prefix); err != nil {
			return snapshot, err
		}
		return snapshot, rights.ReleaseSnapshot(r, snapshot)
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
