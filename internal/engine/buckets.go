package engine

import (
	"context"
	"errors"

	"s3gateway/meta"
)

// CreateBucket creates a bucket. With ErrBucketExists it returns the existing
// one, which by then is durable.
func (e *Engine) CreateBucket(ctx context.Context, name meta.BucketName, owner meta.UserID) (meta.Bucket, error) {
	var bucket meta.Bucket
	var exists bool
	err := e.index.Update(ctx, func(tx *meta.Tx) (err error) {
		if bucket, exists, err = tx.Bucket(name); err != nil || exists {
			return err
		}
		bucket = meta.Bucket{Name: name, Owner: owner, Created: e.opts.Now()}
		if e.opts.DefaultVersioning {
			bucket.Versioning = meta.VersioningEnabled
		}
		return tx.CreateBucket(&bucket)
	})
	if err == nil && exists {
		err = ErrBucketExists
	}
	return bucket, err
}

// Bucket looks up a bucket. The other operations take its result.
func (e *Engine) Bucket(ctx context.Context, name meta.BucketName) (meta.Bucket, error) {
	return View(ctx, e, func(r meta.Reader) (meta.Bucket, error) {
		bucket, found, err := r.Bucket(name)
		if err == nil && !found {
			err = ErrNoSuchBucket
		}
		return bucket, err
	})
}

// Buckets returns up to limit buckets that have the prefix and sort after a
// name, and whether more follow.
func (e *Engine) Buckets(ctx context.Context, prefix, after meta.BucketName, limit int) (buckets []meta.Bucket, more bool, err error) {
	err = e.index.View(ctx, func(r meta.Reader) (err error) {
		buckets, more, err = r.Buckets(prefix, after, limit)
		return err
	})
	return buckets, more, err
}

// DeleteBucket deletes a bucket that has no versions or delete markers. As in
// S3, its unfinished uploads go with it.
func (e *Engine) DeleteBucket(ctx context.Context, bucket meta.Bucket) error {
	_, err := update(ctx, e, bucket, func(tx *meta.Tx, b meta.Bucket) (meta.Bucket, error) {
		if used, err := tx.HasVersions(b.ID); err != nil {
			return b, err
		} else if used {
			return b, ErrBucketNotEmpty
		}
		return b, tx.DropBucket(b)
	})
	return err
}

// SetVersioning enables or suspends a bucket's versioning.
func (e *Engine) SetVersioning(ctx context.Context, bucket meta.Bucket, state meta.Versioning) error {
	if state == meta.Unversioned {
		return errors.New("versioning can be suspended, but not turned off")
	}
	_, err := update(ctx, e, bucket, func(tx *meta.Tx, b meta.Bucket) (meta.Bucket, error) {
		b.Versioning = state
		return b, tx.UpdateBucket(b)
	})
	return err
}
