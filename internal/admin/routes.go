package admin

import "net/http"

// route is one call of the API.
type route struct {
	method, path string
	// parameters are the query parameters that it takes.
	parameters []string
	serve      serveFunc
}

func (h *handler) routes() []route {
	const get, post = http.MethodGet, http.MethodPost
	m, l := h.Migrations, h.Lifecycle
	path, object := []string{"bucket", "prefix"}, []string{"bucket", "key"}
	return []route{
		{method: get, path: "/migrations", serve: serveBody(h.listMigrations)},
		{method: post, path: "/migrations", serve: serveBody(m.Start)},
		{method: post, path: "/migrations/plan", serve: serveBody(m.Plan)},
		{method: post, path: "/migrations/cleanup", serve: serveBody(m.Cleanup)},
		{method: get, path: "/migrations/{id}", serve: serveMigration(m.Status)},
		{method: post, path: "/migrations/{id}/pause", serve: serveMigration(m.Pause)},
		{method: post, path: "/migrations/{id}/resume", serve: serveMigrationWith(h.resumeMigration)},
		{method: post, path: "/migrations/{id}/cancel", serve: serveMigration(m.Cancel)},
		{method: post, path: "/migrations/{id}/rollback", serve: serveMigrationWith(m.Rollback)},
		{method: get, path: "/versions", parameters: object, serve: serve(h.listVersions)},

		{method: post, path: "/lifecycle/preview", serve: serveBody(l.Preview)},
		{method: get, path: "/lifecycle/explain", parameters: object, serve: serveObject(l.Explain)},
		{method: post, path: "/lifecycle/run", serve: serveBody(l.Run)},
		{method: get, path: "/lifecycle/status", parameters: path, serve: servePath(l.Status)},
		{method: get, path: "/tiers", serve: servePlain(l.Tiers)},
		{method: post, path: "/tiers", serve: serveBody(l.SetTier)},
		{method: post, path: "/tiers/assign", serve: serveBody(l.Assign)},
		{method: post, path: "/prune", serve: serveBody(l.Prune)},
		{method: post, path: "/pin", serve: serveBody(l.Pin)},
		{method: post, path: "/audit", serve: servePlain(l.Audit)},
		{method: post, path: "/compact", serve: servePlain(h.compact)},

		{method: get, path: "/usage", parameters: []string{"bucket", "prefix", "top", "price_per_gb"}, serve: serve(h.usage)},
		{method: get, path: "/jobs", serve: serveBody(h.listJobs)},
		{method: post, path: "/check", serve: serveBody(h.check)},
		{method: post, path: "/master-key/rotate", serve: serveBody(h.rotateMasterKey)},
	}
}
