package admin

import (
	"context"
	"errors"

	"s3gateway/internal/auth"
	"s3gateway/internal/engine"
	"s3gateway/internal/refusal"
	"s3gateway/lifecycle"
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

func (h *handler) preview(ctx context.Context, c *call, req lifecycle.PreviewRequest) (p lifecycle.Preview, err error) {
	if err := h.requireOwner(ctx, c, req.Bucket); err != nil {
		return p, err
	}
	return h.Lifecycle.Preview(ctx, req)
}

func (h *handler) explain(ctx context.Context, c *call, _ none) (e lifecycle.Explanation, err error) {
	if err := h.requireOwner(ctx, c, c.name().Bucket); err != nil {
		return e, err
	}
	return h.Lifecycle.Explain(ctx, c.name())
}

func (h *handler) assignTier(ctx context.Context, a lifecycle.Assignment) (lifecycle.Assignment, error) {
	if a.User != "" && !h.Keys.HasUser(a.User) {
		return a, refusal.NotFound.Errorf("there is no user %q", a.User)
	}
	return h.Lifecycle.Assign(ctx, a)
}
