package engine

import (
	"context"
	"time"

	"s3gateway/meta"
)

// checkLock returns ErrLocked if Object Lock protects v. Nothing gets past a legal
// hold or compliance mode; bypass gets past governance mode.
func checkLock(v *meta.Version, now time.Time, bypass bool) error {
	if v.Lock.LegalHold == meta.HoldOn || v.Lock.InForce(now) && (v.Lock.Mode == meta.Compliance || !bypass) {
		return ErrLocked
	}
	return nil
}

// checkLockable refuses a lock in a bucket that has no Object Lock.
func checkLockable(bucket meta.Bucket, lock meta.Lock) error {
	if lock != (meta.Lock{}) && !bucket.Lock.Enabled {
		return ErrLockDisabled
	}
	return nil
}

// applyLock gives a new version the bucket's default retention, unless it has its own.
func (k *keyTx) applyLock(v *meta.Version) error {
	if d := k.bucket.Lock; v.Lock.Mode == "" && d.Mode != "" {
		v.Lock.Retention = meta.Retention{Mode: d.Mode, Until: k.now.UTC().AddDate(d.Years, 0, d.Days)}
	}
	return checkLockable(k.bucket, v.Lock)
}

// SetLock enables Object Lock on a bucket, and sets its default retention.
func (e *Engine) SetLock(ctx context.Context, bucket meta.Bucket, setting meta.LockSetting) error {
	return e.changeBucket(ctx, bucket, func(tx *meta.Tx, b *meta.Bucket) error {
		if b.Versioning != meta.VersioningEnabled {
			return ErrLockNeedsVersioning
		}
		b.Lock, b.Lock.Enabled = setting, true
		return tx.UpdateBucket(*b)
	})
}

// SetRetention changes a version's retention. One that is in force can only be
// extended, unless it is in governance mode and bypass is set.
func (e *Engine) SetRetention(ctx context.Context, ref Ref, to meta.Retention, bypass bool) (meta.Version, error) {
	return e.annotate(ctx, ref, "retention", func(k *keyTx, v *meta.Version) error {
		was := v.Lock.Retention
		switch extends := to.Mode == was.Mode && !to.Until.Before(was.Until); {
		case !k.bucket.Lock.Enabled:
			return ErrLockDisabled
		case was.InForce(k.now) && !extends && (was.Mode == meta.Compliance || !bypass):
			return ErrLocked
		}
		v.Lock.Retention = to
		return nil
	})
}

// SetLegalHold places or lifts a legal hold.
func (e *Engine) SetLegalHold(ctx context.Context, ref Ref, hold meta.LegalHold) (meta.Version, error) {
	return e.annotate(ctx, ref, "legal hold", func(k *keyTx, v *meta.Version) error {
		v.Lock.LegalHold = hold
		return checkLockable(k.bucket, v.Lock)
	})
}
