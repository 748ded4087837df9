package engine

import (
	"context"
	"errors"

	"s3gateway/meta"
)

// Erasure is what Erase did to a key, or would do.
type Erasure struct {
	// Refusal is what keeps one of its versions. Then nothing was removed.
	Refusal error
	Removed []meta.Version
	// More says that the limit was reached.
	More bool
}

// PlanErasure returns all that Erase would remove of a key, newest first.
func (e *Engine) PlanErasure(r meta.Reader, bucket meta.Bucket, key meta.Key) (Erasure, error) {
	policy, err := e.Policy(r, bucket)
	if err != nil {
		return Erasure{}, err
	}
	policy.Now = e.Now()
	rules := policy.For(key)
	var plan Erasure
	err = r.WalkHistory(bucket.Object(key), func(v meta.Version) error {
		if refusal := checkRemoval(rules, &v, false); refusal != nil {
			plan = Erasure{Refusal: refusal}
			return meta.ErrStop
		}
		plan.Removed = append(plan.Removed, v)
		return nil
	})
	return plan, err
}

// Erase removes up to limit of a key's versions and delete markers, oldest first,
// and records no event.
func (e *Engine) Erase(ctx context.Context, tx *meta.Tx, bucket meta.Bucket, key meta.Key, limit int) (Erasure, error) {
	k, err := e.openKey(ctx, tx, bucket, key)
	if err != nil {
		return Erasure{}, err
	}
	done, err := e.PlanErasure(tx.Reader, bucket, key)
	if err != nil || done.Refusal != nil {
		return done, err
	}
	all := done.Removed
	done.Removed, done.More = all[max(0, len(all)-limit):], len(all) > limit
	blobs, err := blobsBelow(tx.Reader, done.Removed)
	if err != nil {
		return done, err
	}
	for i := len(done.Removed) - 1; i >= 0 && err == nil; i-- {
		err = k.release(done.Removed[i], false)
	}
	if err := errors.Join(err, k.finish()); err != nil {
		return done, err
	}
	return done, notePurgedBases(tx, bucket.Object(key), blobs)
}
