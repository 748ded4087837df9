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
