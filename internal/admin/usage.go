package admin

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"strconv"

	"s3gateway/internal/auth"
	"s3gateway/internal/engine"
	"s3gateway/internal/refusal"
	"s3gateway/internal/usage"
	"s3gateway/meta"
)

func (h *handler) usage(ctx context.Context, c *call, _ none) (usage.Report, error) {
	top, err := c.count("top", 10, 1000)
	if err != nil {
		return usage.Report{}, err
	}
	price, err := strconv.ParseFloat(cmp.Or(c.query.Get("price_per_gb"), "0"), 64)
	if err != nil || math.IsNaN(price) || price < 0 || price > 1e12 {
		return usage.Report{}, refusal.Invalid.Errorf("the price must be a number such as 0.023")
	}
	report, err := h.measure(ctx, c, top)
	if c.query.Has("price_per_gb") {
		report.Price(price)
	}
	return report, err
}

// measure reports on a path, or with own=true on all of the caller's buckets. Root accounts
// for the whole store, so no bucket's policy hides anything from it here.
func (h *handler) measure(ctx context.Context, c *call, top int) (usage.Report, error) {
	path := c.path()
	if c.query.Has("own") {
		if c.query.Get("own") != "true" || path != (engine.Path{}) {
			return usage.Report{}, refusal.Invalid.Errorf("own can only be true, and takes the place of a bucket")
		}
		return h.measureOwn(ctx, c, top)
	}
	if c.User != auth.RootUser {
		if err := h.requireOwner(ctx, c, path.Bucket); err != nil {
			return usage.Report{}, err
		}
	}
	return usage.Measure(ctx, h.Engine, path, top)
}

func (h *handler) measureOwn(ctx context.Context, c *call, top int) (usage.Report, error) {
	buckets, _, err := h.Engine.Buckets(ctx, meta.BucketFilter{Owner: c.User}, math.MaxInt32)
	if err != nil {
		return usage.Report{}, err
	}
	var names []meta.BucketName
	for _, bucket := range buckets {
		if err := h.admit(h.withCaller(ctx, c), c, reads, engine.Path{Bucket: bucket.Name}); err != nil {
			return usage.Report{}, explainDenial(fmt.Errorf("in bucket %s, %w", bucket.Name, err))
		}
		names = append(names, bucket.Name)
	}
	return usage.MeasureBuckets(ctx, h.Engine, names, top)
}
