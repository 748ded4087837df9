package history

import (
	"context"
	"errors"
	"fmt"
	"io"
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

// lookalike is a key whose two versions have different blobs, and may have the same bytes.
type lookalike struct {
	key      meta.Key
	old, now meta.VersionID
}

// Compare compares the keys that both sides cover.
func (s *Service) Compare(ctx context.Context, req CompareRequest) (Comparison, error) {
	var c Comparison
	var lookalikes []lookalike
	bucket, err := inBucket(ctx, s, req.Bucket, func(r meta.Reader, bucket meta.Bucket) (_ meta.Bucket, err error) {
		c, lookalikes, err = compareRecords(r, bucket, req)
		return bucket, err
	})
	if err != nil {
		return Comparison{}, err
	}
	// Content is read only now, as that needs views of its own.
	for _, pair := range lookalikes {
		same, err := s.sameBytes(ctx, bucket, pair)
		if err != nil {
			return Comparison{}, fmt.Errorf("compare %q: %w", pair.key, err)
		}
		if !same {
			c.Changed = append(c.Changed, pair.key)
		}
	}
	slices.Sort(c.Changed)
	return c, nil
}

func compareRecords(r meta.Reader, bucket meta.Bucket, req CompareRequest) (c Comparison, lookalikes []lookalike, err error) {
	var to meta.Snapshot
	from, err := engine.FindSnapshot(r, bucket, req.From)
	if err == nil && req.To != 0 {
		to, err = engine.FindSnapshot(r, bucket, req.To)
	}
	if err != nil {
		return c, nil, err
	}
	scope := meta.Scope{Bucket: bucket.ID, Prefix: max(req.Prefix, from.Prefix, to.Prefix)}
	for _, prefix := range []meta.Key{req.Prefix, from.Prefix, to.Prefix} {
		if !scope.Overlaps(meta.Scope{Bucket: bucket.ID, Prefix: prefix}) {
			return c, nil, refusal.Conflict.Errorf("the path and the snapshots have no keys in common")
		}
	}
	keys, err := r.Keys(scope, req.After, maxPageSize)
	if err != nil {
		return c, nil, err
	}
	for _, key := range keys {
		old, had, oldErr := r.Shown(bucket.Object(key), from.View())
		now, has, nowErr := r.Shown(bucket.Object(key), to.View())
		switch had, has = had && !old.Marker, has && !now.Marker; {
		case oldErr != nil || nowErr != nil:
			return c, nil, errors.Join(oldErr, nowErr)
		case had && !has:
			c.Removed = append(c.Removed, key)
		case has && !had:
			c.Added = append(c.Added, key)
		case !has || engine.Alike(&old, &now):
		case lookAlike(&old, &now):
			lookalikes = append(lookalikes, lookalike{key, old.ID(), now.ID()})
		default:
			c.Changed = append(c.Changed, key)
		}
	}
	if len(keys) == maxPageSize {
		c.Next = keys[len(keys)-1]
	}
	return c, lookalikes, nil
}

// lookAlike leaves out what a customer's key protects, which cannot be read to be sure.
func lookAlike(a, b *meta.Version) bool {
	return a.Size == b.Size && a.ETag == b.ETag && slices.Equal(a.Headers, b.Headers) && slices.Equal(a.Tags, b.Tags) &&
		a.Secrecy.Encryption != meta.CustomerKey && b.Secrecy.Encryption != meta.CustomerKey
}

func (s *Service) sameBytes(ctx context.Context, bucket meta.Bucket, pair lookalike) (same bool, err error) {
	var contents []io.Reader
	var size int64
	for _, id := range []meta.VersionID{pair.old, pair.now} {
		o, openErr := s.engine.Open(ctx, engine.Ref{Bucket: bucket, Key: pair.key, Version: id}, engine.Needs{Content: true})
		if errors.Is(openErr, engine.ErrNoSuchVersion) {
			// The draft's version has been removed meanwhile, which is a change.
			return false, nil
		}
		if openErr != nil {
			return false, openErr
		}
		defer o.Close()
		content, readErr := o.Read(ctx, 0, o.Size)
		if readErr != nil {
			return false, readErr
		}
		defer func() { err = errors.Join(err, content.Close()) }()
		contents, size = append(contents, content), o.Size
	}
	return engine.SameBytes(contents[0], contents[1], size)
}
