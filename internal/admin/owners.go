package admin

import (
	"context"
	"errors"
	"net/http"

	"s3gateway/internal/access"
	"s3gateway/internal/auth"
	"s3gateway/internal/engine"
	"s3gateway/meta"
)

// requireOwner admits root, and the owner of the bucket.
func (h *handler) requireOwner(ctx context.Context, c *call, name meta.BucketName) error {
	if c.User == auth.RootUser {
		return nil
	}
	bucket, err := h.Engine.Bucket(ctx, name)
	if errors.Is(err, engine.ErrNoSuchBucket) || err == nil && bucket.Owner != c.User {
		return denied("this call needs a bucket that you own")
	}
	return err
}

// aboutBucket is the body of a call that is about one bucket.
type aboutBucket interface{ BucketName() meta.BucketName }

// owned returns a route that is open to the owner of the bucket in its body.
func owned[In aboutBucket, Out any](h *handler, path string, effect access.Effect, fn func(context.Context, In) (Out, error)) route {
	return route{method: http.MethodPost, path: path, effect: effect, forOwners: true, serve: serve(func(ctx context.Context, c *call, in In) (out Out, err error) {
		if err := h.requireOwner(ctx, c, in.BucketName()); err != nil {
			return out, err
		}
		return fn(ctx, in)
	})}
}

func (h *handler) bucketRoutes() []route {
	return []route{
		{method: post, path: "/pin", serve: serveBody(h.Lifecycle.Pin)},
		{method: get, path: "/usage", parameters: []string{"bucket", "prefix", "top", "price_per_gb"}, effect: reads, serve: serve(h.usage)},
	}
}
