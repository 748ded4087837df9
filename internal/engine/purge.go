package engine

import (
	"context"
	"errors"

	"s3gateway/meta"
)

// Erasure is what Erase did to a key.
type Erasure struct {
	// Refusal is what keeps one of its versions. Then nothing was removed.
	Refusal error
	Removed []meta.Version
	// More says that the limit was reached.
	More bool
}

// Erase removes up to limit of a key's versions and delete markers, oldest first,
// and records no event. With dryRun it only says what it would remove.
func (e *Engine) Erase(ctx context.Context, tx *meta.Tx, bucket meta.Bucket, key meta.Key, limit int, dryRun bool) (done Erasure, err error) {
	k, err := e.openKey(ctx, tx, bucket, key)
	if err != nil {
		return done, err
	}
	var all []meta.Version
	err = k.Walk(func(v *meta.Version) error {
		if all, done.Refusal = append(all, *v), checkRemoval(k.rules, v, false); done.Refusal != nil {
			return meta.ErrStop
		}
		return nil
	})
	if err != nil || done.Refusal != nil {
		return done, err
	}
	if done.Removed = all; dryRun {
		return done, nil
	}
	done.Removed, done.More = all[max(0, len(all)-limit):], len(all) > limit
	for i := len(done.Removed) - 1; i >= 0 && err == nil; i-- {
		err = k.release(done.Removed[i], false)
	}
	return done, errors.Join(err, k.finish())
}
