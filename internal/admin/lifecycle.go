package admin

import (
	"context"

	"s3gateway/lifecycle"
)

func (h *handler) lifecycleRoutes() []route {
	l := h.Lifecycle
	return []route{
		owned(h, "/lifecycle/preview", reads, l.Preview),
		{method: get, path: "/lifecycle/explain", parameters: []string{"bucket", "key"}, effect: reads, forOwners: true, serve: serve(h.explain)},
		{method: post, path: "/lifecycle/run", serve: serveBody(l.Run)},
		{method: get, path: "/lifecycle/status", parameters: []string{"bucket", "prefix"}, effect: reads, serve: servePath(l.Status)},
		{method: get, path: "/tiers", effect: reads, serve: servePlain(l.Tiers)},
		{method: post, path: "/tiers", serve: serveBody(h.setTier)},
		{method: post, path: "/tiers/assign", serve: serveBody(h.assignTier)},
		{method: post, path: "/tiers/remove", serve: serveBody(h.removeTier)},
		{method: post, path: "/prune", serve: serveBody(h.prune)},
		{method: post, path: "/audit", serve: servePlain(l.Audit)},
	}
}

func (h *handler) explain(ctx context.Context, c *call, _ none) (e lifecycle.Explanation, err error) {
	if err := h.requireOwner(ctx, c, c.name().Bucket); err != nil {
		return e, err
	}
	return h.Lifecycle.Explain(ctx, c.name())
}
