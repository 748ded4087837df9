package engine

import (
	"context"
	"errors"

	"s3gateway/meta"
)

// annotate changes what can change of a version. Since that may be an old one,
// whose fate only a look at the whole history shows, the key is queued for now.
func (e *Engine) annotate(ctx context.Context, ref Ref, change func(*keyTx, *meta.Version)) (meta.Version, error) {
	return update(ctx, e, ref.Bucket, func(tx *meta.Tx, bucket meta.Bucket) (meta.Version, error) {
		v, err := resolve(tx.Reader, ref)
		if err != nil {
			return v, err
		}
		b, err := e.inBucket(tx, bucket)
		if err != nil {
			return v, err
		}
		k, err := b.open(ref.Key)
		if err != nil {
			return v, err
		}
		change(k, &v)
		k.filing.Due = sooner(k.filing.Due, k.now)
		return v, errors.Join(k.Update(v), k.finish())
	})
}

// SetTags replaces a version's tags.
func (e *Engine) SetTags(ctx context.Context, ref Ref, tags meta.Tags) (meta.Version, error) {
	return e.annotate(ctx, ref, func(_ *keyTx, v *meta.Version) { v.Tags = tags })
}

// SetPinned pins a version, which rules and tiers then pass over, or unpins it,
// which brings on whatever they passed over.
func (e *Engine) SetPinned(ctx context.Context, ref Ref, pinned bool) (meta.Version, error) {
	return e.annotate(ctx, ref, func(k *keyTx, v *meta.Version) {
		limited := k.rules.Tier.MaxVersions > 0 || k.rules.Tier.MaxPerFolder > 0
		k.filing.Trim = k.filing.Trim || limited && v.Pinned && !pinned
		v.Pinned = pinned
	})
}
