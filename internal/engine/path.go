package engine

import (
	"context"
	"fmt"

	"s3gateway/meta"
)

// Path is how an operator names a set of keys: a bucket and a prefix, or with
// the zero value the whole store.
type Path struct {
	Bucket meta.BucketName `json:"bucket,omitempty"`
	Prefix meta.Key        `json:"prefix,omitempty"`
}

// Label describes the path. It is not String, which the reports that embed a
// Path would inherit.
func (p Path) Label() string {
	if p.Bucket == "" {
		return "all buckets"
	}
	return fmt.Sprintf("s3://%s/%s", p.Bucket, p.Prefix)
}

// Scope looks up the path's bucket.
func (p Path) Scope(r meta.Reader) (meta.Scope, error) {
	if p == (Path{}) {
		return meta.Scope{}, nil
	}
	bucket, found, err := r.Bucket(p.Bucket)
	if err == nil && !found {
		err = fmt.Errorf("%q: %w", p.Bucket, ErrNoSuchBucket)
	}
	return meta.Scope{Bucket: bucket.ID, Prefix: p.Prefix}, err
}

// Name is how an operator names one key.
type Name struct {
	Bucket meta.BucketName `json:"bucket"`
	Key    meta.Key        `json:"key"`
}

func (n Name) String() string { return fmt.Sprintf("s3://%s/%s", n.Bucket, n.Key) }

// Object looks up the name's bucket.
func (n Name) Object(r meta.Reader) (meta.Object, error) {
	if n.Bucket == "" {
		return meta.Object{}, ErrNoSuchBucket
	}
	scope, err := Path{Bucket: n.Bucket}.Scope(r)
	return meta.Object{Bucket: scope.Bucket, Key: n.Key}, err
}

// View returns what fn reads from a snapshot of the index.
func View[T any](ctx context.Context, e *Engine, fn func(meta.Reader) (T, error)) (result T, err error) {
	err = e.index.View(ctx, func(r meta.Reader) (err error) {
		result, err = fn(r)
		return err
	})
	return result, err
}
