package usage

import (
	"context"
	"errors"
	"slices"

	"s3gateway/internal/engine"
	"s3gateway/internal/layout"
	"s3gateway/meta"
)

// scan counts a blob once, and in full even if a key outside the scope shares it.
func (u *Report) scan(ctx context.Context, r meta.Reader, scope meta.Scope) error {
	var contents meta.BucketUsage
	var previous meta.Object
	placements := make(map[meta.Placement]meta.PlacementUsage)
	shared := make(map[layout.BlobID]bool)
	err := r.WalkVersions(scope, meta.Cursor{}, func(o meta.Object, v meta.Version) error {
		contents, previous = contents.Plus(meta.UsageOf(&v.Summary, o != previous)), o
		if v.Marker || shared[v.Blob] {
			return ctx.Err()
		}
		b, err := r.Blob(v.Blob)
		if err != nil {
			return err
		}
		if b.Refs > 1 {
			shared[v.Blob] = true
		}
		meta.TallyLayout(placements, b.Layout, 1)
		u.StoredBytes += b.Layout.StoredSize()
		versions, err := r.MigrationVersions(v.Blob, b)
		for _, m := range versions {
			if m.State == meta.Kept {
				u.MigrationVersions, u.MigrationBytes = u.MigrationVersions+1, u.MigrationBytes+m.Layout.StoredSize()
			}
		}
		return errors.Join(err, ctx.Err())
	})
	if err != nil {
		return err
	}
	u.Contents, u.StoredBytes = Contents(contents), u.StoredBytes+u.MigrationBytes
	u.setPlacements(placements)
	return r.WalkUploads(scope, func(_ meta.Object, _ meta.Upload, parts []meta.Part) error {
		u.Uploads++
		for _, p := range parts {
			u.UploadBytes, u.StoredBytes = u.UploadBytes+p.Segment.Size, u.StoredBytes+p.Segment.Length
		}
		return nil
	})
}

// maxExamined bounds the search for the keys with the most versions. If it is
// reached, a key that is left out has less than twice as many as any listed.
const maxExamined = 10_000

func mostVersions(ctx context.Context, r meta.Reader, scope meta.Scope, limit int) (top []Key, err error) {
	names, err := r.BucketNames()
	if err != nil {
		return nil, err
	}
	offer := func(o meta.Object, versions int64) error {
		if versions > 1 && (len(top) < limit || versions > top[limit-1].Versions) {
			at := len(top)
			for at > 0 && top[at-1].Versions < versions {
				at--
			}
			top = slices.Insert(top, at, Key{engine.Name{Bucket: names[o.Bucket], Key: o.Key}, versions})
			top = top[:min(len(top), limit)]
		}
		return ctx.Err()
	}
	if scope != (meta.Scope{}) {
		err = r.WalkKeys(scope, offer)
		return top, err
	}
	examined := 0
	err = r.WalkDeepKeys(func(o meta.Object, versions int64) error {
		if examined++; examined > maxExamined || len(top) == limit && 2*versions <= top[limit-1].Versions {
			return meta.ErrStop
		}
		return offer(o, versions)
	})
	return top, err
}
