package admin

import (
	"context"

	"s3gateway/internal/retention"
	"s3gateway/lifecycle"
)

func (h *handler) lifecycleRoutes() []route {
	l := h.Lifecycle
	return []route{
		owned(h, "/lifecycle/preview", reads, l.Preview),
		{method: get, path: "/lifecycle/explain", parameters: []string{"bucket", "key"}, effect: reads, forOwners: true, serve: serve(h.explain)},
		{method: get, path: "/lifecycle/rules", parameters: []string{"bucket"}, effect: reads, forOwners: true, serve: serve(h.getRules)},
		{method: post, path: "/lifecycle/rules", forOwners: true, serve: serve(h.setRules)},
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

func (h *handler) getRules(ctx context.Context, c *call, _ none) (retention.Exported, error) {
	if err := h.requireOwner(ctx, c, c.path().Bucket); err != nil {
		return retention.Exported{}, err
	}
	rules, err := h.Lifecycle.Rules(ctx, c.path().Bucket)
	return rules.Export(), err
}

func (h *handler) setRules(ctx context.Context, c *call, req lifecycle.RulesRequest) (lifecycle.RulesChange, error) {
	if err := h.requireOwner(ctx, c, req.Bucket); err != nil {
		return lifecycle.RulesChange{}, err
	}
	return h.Lifecycle.SetRules(ctx, req)
}
