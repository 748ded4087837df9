package history

import (
	"cmp"
	"context"

	"s3gateway/meta"
)

// ageStep removes some events that are older than their tier keeps. A bucket's
// events are listed by time, so it reads none that are young enough for every tier.
func (s *Service) ageStep(ctx context.Context) (more bool, err error) {
	if s.engine.TiersSuspended() {
		return false, nil
	}
	next := s.ageing
	err = s.index.Update(ctx, func(tx *meta.Tx) error {
		next = s.ageing
		buckets, _, err := tx.Buckets(meta.BucketFilter{After: next.bucket}, 1)
		if more = len(buckets) > 0; err != nil || !more {
			next.bucket, next.after = "", meta.Place{}
			return err
		}
		if next.after, err = s.age(tx, buckets[0], next.after); next.after == (meta.Place{}) {
			next.bucket = buckets[0].Name
		}
		return err
	})
	if err == nil {
		s.ageing = next
	}
	return more, err
}

// age returns where to go on in the bucket, or the zero value at its end.
func (s *Service) age(tx *meta.Tx, bucket meta.Bucket, after meta.Place) (next meta.Place, err error) {
	policy, err := s.engine.Policy(tx.Reader, bucket)
	if err != nil {
		return next, err
	}
	room := 4 * keysPerStep
	err = tx.WalkBucketEvents(bucket.ID, cmp.Or(after, meta.PlaceAt(policy.EventHorizon())), func(o meta.Object, e *meta.Event) (err error) {
		if !e.Time.After(policy.For(o.Key).EventHorizon()) {
			err = tx.DropEvent(o, e)
		}
		if room--; err == nil && room == 0 {
			next, err = e.Place(), meta.ErrStop
		}
		return err
	})
	return next, err
}
