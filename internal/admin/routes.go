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
	m := h.Migrations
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
		{method: get, path: "/versions", parameters: []string{"bucket", "key"}, serve: serve(h.listVersions)},

		{method: get, path: "/usage", parameters: []string{"bucket", "prefix", "top"}, serve: serve(h.usage)},
		{method: get, path: "/jobs", serve: serveBody(h.listJobs)},
		{method: post, path: "/check", serve: serveBody(h.check)},
		{method: post, path: "/master-key/rotate", serve: serveBody(h.rotateMasterKey)},
	}
}
