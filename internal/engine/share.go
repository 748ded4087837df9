package engine

import (
	"context"
	"errors"

	"s3gateway/internal/layout"
	"s3gateway/meta"
)

// shareTwins gives a key's versions the blob of an older one with the same bytes,
// since deltas may be based on that. It keeps versions and uses up to date.
func (e *Engine) shareTwins(ctx context.Context, o meta.Object, versions []packed, uses map[layout.BlobID]int64, note func(error)) {
	oldest := make(map[meta.ETag]packed)
	for i := len(versions) - 1; i >= 0 && ctx.Err() == nil; i-- {
		v := &versions[i]
		if twin, found := oldest[v.etag]; found && v.size >= minDelta && twin.blob != v.blob && twin.class == v.class {
			shared, err := e.share(ctx, o, twin.blob, *v)
			if note(err); shared {
				uses[v.blob]--
				uses[twin.blob]++
				v.blob = twin.blob
			}
		}
		oldest[v.etag] = *v
	}
}

// share gives a version another blob, if that is whole and has the same bytes.
func (e *Engine) share(ctx context.Context, o meta.Object, twin layout.BlobID, v packed) (shared bool, err error) {
	if e.opts.FullCopyInterval == 1 {
		return false, nil
	}
	err = e.withAlike(ctx, twin, v.blob, func(b, own *HeldBlob) (err error) {
		if b.Layout.Base != 0 {
			return nil
		}
		if shared, err = b.sameContent(ctx, own); shared && err == nil {
			shared, err = b.replace(ctx, own, o, v.seq)
		}
		return err
	})
	return shared && err == nil, err
}

// sameContent reads b from the disk, as it is about to stand in for the other.
func (b *HeldBlob) sameContent(ctx context.Context, other *HeldBlob) (bool, error) {
	blobs, size := b.engine.blobs, b.Layout.ContentSize()
	if size != other.Layout.ContentSize() {
		return false, nil
	}
	for _, s := range b.chain.segments() {
		blobs.Uncache(s)
	}
	mine, theirs := b.chain.read(ctx, blobs, 0, size), other.chain.read(ctx, blobs, 0, size)
	same, err := SameBytes(mine, theirs, size)
	return same, errors.Join(err, mine.Close(), theirs.Close())
}

// replace gives b to a version that has the other blob, unless any of them has changed.
func (b *HeldBlob) replace(ctx context.Context, other *HeldBlob, o meta.Object, seq meta.Seq) (done bool, err error) {
	err = b.engine.index.Update(ctx, func(tx *meta.Tx) error {
		h, err := tx.History(o)
		v, found, atErr := h.At(seq)
		now, unchanged, ownErr := b.Unchanged(tx.Reader)
		_, otherUnchanged, otherErr := other.Unchanged(tx.Reader)
		done = found && v.Blob == other.ID && unchanged && otherUnchanged && now.Refs > 0
		if err := errors.Join(err, atErr, ownErr, otherErr); err != nil || !done {
			return err
		}
		v.Blob = b.ID
		return errors.Join(tx.RetainBlob(b.ID), tx.ReleaseBlob(other.ID), h.Update(v))
	})
	return done && err == nil, err
}
