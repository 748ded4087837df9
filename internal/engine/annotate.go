package engine

import (
	"context"
	"errors"
	"reflect"
	"slices"

	"s3gateway/meta"
)

// annotate changes what can change of a version. Since that may be an old one,
// whose fate only a look at the whole history shows, the key is queued for now.
func (e *Engine) annotate(ctx context.Context, ref Ref, what string, change func(*keyTx, *meta.Version) error) (meta.Version, error) {
	return update(ctx, e, ref.Bucket, func(tx *meta.Tx, bucket meta.Bucket) (meta.Version, error) {
		v, err := resolve(tx.Reader, ref)
		if err != nil {
			return v, err
		}
		k, err := e.openKey(ctx, tx, bucket, ref.Key)
		if err != nil {
			return v, err
		}
		wasHeld, oldTags := k.rules.HoldOf(&v) != "", v.Tags
		before := v
		if err := change(k, &v); err != nil {
			return v, err
		}
		// The event alone would turn a backup into a store.
		if e.IsBackup() && reflect.DeepEqual(before, v) {
			return v, nil
		}
		// The end of a hold brings on whatever the limits passed over.
		if limited := k.rules.Tier.MaxVersions > 0 || k.rules.Tier.MaxPerFolder > 0; limited && wasHeld && k.rules.HoldOf(&v) == "" {
			k.filing.Trim = true
		}
		k.filing.Due = sooner(k.filing.Due, k.now)
		event := meta.Event{Action: meta.MetadataChanged, Detail: what}
		if !slices.Equal(oldTags, v.Tags) {
			event.OldTags, event.NewTags = oldTags, v.Tags
		}
		return v, errors.Join(k.Update(v), k.record(&v, event), k.finish())
	})
}

// SetTags replaces a version's tags.
func (e *Engine) SetTags(ctx context.Context, ref Ref, tags meta.Tags) (meta.Version, error) {
	return e.annotate(ctx, ref, "tags", func(_ *keyTx, v *meta.Version) error {
		v.Tags = tags
		return nil
	})
}

// SetACL replaces a version's ACL with one that may depend on its owner.
func (e *Engine) SetACL(ctx context.Context, ref Ref, acl func(owner meta.UserID) (meta.ACL, error)) (meta.Version, error) {
	return e.annotate(ctx, ref, "ACL", func(_ *keyTx, v *meta.Version) (err error) {
		v.ACL, err = acl(v.Owner)
		return err
	})
}

// SetPinned pins a version, which rules and tiers then pass over, or unpins it.
func (e *Engine) SetPinned(ctx context.Context, ref Ref, pinned bool) (meta.Version, error) {
	detail := "unpin"
	if pinned {
		detail = "pin"
	}
	return e.annotate(ctx, ref, detail, func(_ *keyTx, v *meta.Version) error {
		v.Pinned = pinned
		return nil
	})
}
