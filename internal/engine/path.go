package engine

import (
	"context"
	"fmt"
	"strconv"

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

// BucketName returns the bucket, for the requests that embed a Path.
func (p Path) BucketName() meta.BucketName { return p.Bucket }

// Scope looks up the path's bucket.
func (p Path) Scope(r meta.Reader) (meta.Scope, error) {
	if p == (Path{}) {
		return meta.Scope{}, nil
	}
	bucket, err := FindBucket(r, p.Bucket)
	return meta.Scope{Bucket: bucket.ID, Prefix: p.Prefix}, err
}

// Name is how an operator names one key.
type Name struct {
	Bucket meta.BucketName `json:"bucket"`
	Key    meta.Key        `json:"key"`
}

func (n Name) String() string { return fmt.Sprintf("s3://%s/%s", n.Bucket, n.Key) }

// BucketName returns the bucket, for the requests that embed a Name.
func (n Name) BucketName() meta.BucketName { return n.Bucket }

// Object looks up the name's bucket.
func (n Name) Object(r meta.Reader) (meta.Object, error) {
	bucket, err := FindBucket(r, n.Bucket)
	return bucket.Object(n.Key), err
}

// Selector is how an operator names a version: by its number or its id.
type Selector string

// Select looks up one of the key's versions.
func (n Name) Select(r meta.Reader, s Selector) (ref Ref, err error) {
	if ref.Bucket, err = FindBucket(r, n.Bucket); err != nil {
		return ref, err
	}
	ref.Key, ref.Version = n.Key, meta.VersionID(s)
	if number, notNumber := strconv.ParseUint(string(s), 10, 64); notNumber == nil {
		// An imported id that is all digits wins, as its version has no other id.
		if _, isID, err := r.Version(ref.Bucket.Object(n.Key), ref.Version); err != nil || isID {
			return ref, err
		}
		ref.Version = ""
		err = r.WalkHistory(ref.Bucket.Object(n.Key), func(v meta.Version) error {
			if v.Marker || v.Number > meta.VersionNumber(number) {
				return nil
			}
			if v.Number == meta.VersionNumber(number) {
				ref.Version = v.ID()
			}
			return meta.ErrStop
		})
	}
	if err == nil && !ref.Bucket.Accepts(ref.Version) {
		err = fmt.Errorf("%w: %q of %v", ErrNoSuchVersion, s, n)
	}
	return ref, err
}

// View returns what fn reads from a snapshot of the index.
func View[T any](ctx context.Context, e *Engine, fn func(meta.Reader) (T, error)) (result T, err error) {
	err = e.index.View(ctx, func(r meta.Reader) (err error) {
		result, err = fn(r)
		return err
	})
	return result, err
}
