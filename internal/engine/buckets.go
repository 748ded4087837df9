package engine

import (
	"context"
	"errors"
	"fmt"

	"s3gateway/meta"
)

// BucketOptions is the settings that a bucket can start with.
type BucketOptions struct {
	Tags meta.Tags
	// Lock enables Object Lock, and versioning with it.
	Lock bool
	// Prepare, if set, stores other settings in the same transaction.
	Prepare func(*meta.Tx, *meta.Bucket) error
}

// CreateBucket creates a bucket. With ErrBucketExists it returns the existing
// one, which by then is durable.
func (e *Engine) CreateBucket(ctx context.Context, name meta.BucketName, owner meta.UserID, opts BucketOptions) (meta.Bucket, error) {
	var bucket meta.Bucket
	var exists bool
	err := e.index.Update(ctx, func(tx *meta.Tx) (err error) {
		if bucket, exists, err = tx.Bucket(name); err != nil || exists {
			return err
		}
		bucket = meta.Bucket{Name: name, Owner: owner, Created: e.opts.Now(), Lock: meta.LockSetting{Enabled: opts.Lock}}
		if e.opts.DefaultVersioning || opts.Lock {
			bucket.Versioning = meta.VersioningEnabled
		}
		if err := AddBucket(tx, &bucket); err != nil {
			return err
		}
		if opts.Prepare != nil {
			err = opts.Prepare(tx, &bucket)
		}
		return errors.Join(err, putList(tx, &bucket, meta.TagSetting, opts.Tags))
	})
	if err == nil && exists {
		err = ErrBucketExists
	}
	return bucket, err
}

// AddBucket stores a new bucket within a transaction, with its owner's tier.
func AddBucket(tx *meta.Tx, bucket *meta.Bucket) error {
	tiers, err := ReadTiers(tx.Reader)
	if err := errors.Join(err, tx.CreateBucket(bucket)); err != nil {
		return err
	}
	return tiers.Assign(tx, bucket, nil)
}

// Bucket looks up a bucket. The other operations take its result.
func (e *Engine) Bucket(ctx context.Context, name meta.BucketName) (meta.Bucket, error) {
	bucket, found, err := e.index.Bucket(ctx, name)
	return bucket, requireBucket(name, found, err)
}

// FindBucket is Bucket within a snapshot or transaction.
func FindBucket(r meta.Reader, name meta.BucketName) (meta.Bucket, error) {
	bucket, found, err := r.Bucket(name)
	return bucket, requireBucket(name, found, err)
}

func requireBucket(name meta.BucketName, found bool, err error) error {
	if err == nil && !found {
		return fmt.Errorf("%w: %q", ErrNoSuchBucket, name)
	}
	return err
}

// Buckets returns up to limit buckets by name, and whether more follow.
func (e *Engine) Buckets(ctx context.Context, filter meta.BucketFilter, limit int) (buckets []meta.Bucket, more bool, err error) {
	err = e.index.View(ctx, func(r meta.Reader) (err error) {
		buckets, more, err = r.Buckets(filter, limit)
		return err
	})
	return buckets, more, err
}

// DeleteBucket deletes a bucket that has no versions or delete markers. As in
// S3, its unfinished uploads go with it.
func (e *Engine) DeleteBucket(ctx context.Context, bucket meta.Bucket) error {
	return e.changeBucket(ctx, bucket, func(tx *meta.Tx, b *meta.Bucket) error {
		if used, err := tx.HasVersions(b.ID); err != nil {
			return err
		} else if used {
			return ErrBucketNotEmpty
		}
		if b.Revision(meta.SnapshotSetting) != 0 {
			return ErrHasSnapshots
		}
		return tx.DropBucket(*b)
	})
}

// SetVersioning enables or suspends a bucket's versioning.
func (e *Engine) SetVersioning(ctx context.Context, bucket meta.Bucket, state meta.Versioning) error {
	if state == meta.Unversioned {
		return errors.New("versioning can be suspended, but not turned off")
	}
	return e.changeBucket(ctx, bucket, func(tx *meta.Tx, b *meta.Bucket) error {
		if b.Versioning == state {
			return nil
		}
		if b.Lock.Enabled {
			return ErrLockNeedsVersioning
		}
		if b.Revision(meta.SnapshotSetting) != 0 {
			return ErrSnapshotNeedsVersioning
		}
		b.Versioning = state
		return errors.Join(tx.UpdateBucket(*b), rescan(tx, *b))
	})
}
