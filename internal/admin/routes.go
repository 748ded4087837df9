package admin

import (
	"net/http"

	"s3gateway/internal/access"
)

// route is one call of the API.
type route struct {
	method, path string
	// parameters are the query parameters that it takes.
	parameters []string
	// effect is the most guarded unless it is given.
	effect access.Effect
	// forOwners opens it to users besides root. Its handler calls requireOwner.
	forOwners bool
	// sparesBackup says that it changes nothing that a backup is kept for.
	sparesBackup bool
	serve        endpoint
}

func (h *handler) routes() []route {
	const get, post, reads = http.MethodGet, http.MethodPost, access.Reads
	m, l, past := h.Migrations, h.Lifecycle, h.History
	path, object := []string{"bucket", "prefix"}, []string{"bucket", "key"}
	return []route{
		{method: get, path: "/migrations", effect: reads, serve: servePlain(h.listMigrations)},
		{method: post, path: "/migrations", serve: serveBody(m.Start)},
		{method: post, path: "/migrations/plan", effect: reads, serve: serveBody(m.Plan)},
		{method: post, path: "/migrations/cleanup", serve: serveBody(m.Cleanup)},
		{method: get, path: "/migrations/{id}", effect: reads, serve: serveID(m.Status)},
		{method: post, path: "/migrations/{id}/pause", serve: serveID(m.Pause)},
		{method: post, path: "/migrations/{id}/resume", serve: serveIDWith(h.resumeMigration)},
		{method: post, path: "/migrations/{id}/cancel", serve: serveID(m.Cancel)},
		{method: post, path: "/migrations/{id}/rollback", serve: serveIDWith(m.Rollback)},
		{method: get, path: "/versions", parameters: object, effect: reads, serve: serve(h.listVersions)},

		{method: get, path: "/imports", effect: reads, serve: servePlain(h.listImports)},
		{method: post, path: "/imports", serve: serveBody(m.StartImport)},
		// It changes nothing here, but has the server call an address of the caller's choice.
		{method: post, path: "/imports/plan", serve: serveBody(m.PlanImport)},
		{method: get, path: "/imports/{id}", effect: reads, serve: serveID(m.ImportStatus)},
		{method: get, path: "/imports/{id}/failures", parameters: []string{"after"}, effect: reads, serve: serve(h.listImportFailures)},
		{method: post, path: "/imports/{id}/stop", serve: serveID(m.StopImport)},
		{method: post, path: "/imports/{id}/resume", serve: serveIDWith(m.ResumeImport)},

		owned(h, "/history", reads, past.Trail),
		owned(h, "/diff", reads, past.Diff),
		owned(h, "/restore", access.Adds, past.RestoreVersion),
		owned(h, "/restores", access.Alters, past.StartRestore),
		owned(h, "/restores/status", reads, past.RestoreStatus),
		owned(h, "/undelete", access.Alters, past.Undelete),
		owned(h, "/archive", access.Alters, past.Archive),
		owned(h, "/bucket-settings", access.Alters, past.Configure),
		owned(h, "/snapshots", access.Adds, past.Publish),
		owned(h, "/snapshots/list", reads, past.Snapshots),
		owned(h, "/snapshots/diff", reads, past.Compare),
		owned(h, "/snapshots/delete", access.Alters, past.DeleteSnapshot),
		// It erases the audit trail too, so it is not for those whom that records.
		{method: post, path: "/purge", serve: serveBody(past.Purge)},

		owned(h, "/lifecycle/preview", reads, l.Preview),
		{method: get, path: "/lifecycle/explain", parameters: object, effect: reads, forOwners: true, serve: serve(h.explain)},
		{method: post, path: "/lifecycle/run", serve: serveBody(l.Run)},
		{method: get, path: "/lifecycle/status", parameters: path, effect: reads, serve: servePath(l.Status)},
		{method: get, path: "/tiers", effect: reads, serve: servePlain(l.Tiers)},
		{method: post, path: "/tiers", serve: serveBody(l.SetTier)},
		{method: post, path: "/tiers/assign", serve: serveBody(h.assignTier)},
		{method: post, path: "/prune", serve: serveBody(l.Prune)},
		{method: post, path: "/pin", serve: serveBody(l.Pin)},
		{method: post, path: "/audit", serve: servePlain(l.Audit)},
		{method: post, path: "/compact", serve: servePlain(h.compact)},

		{method: get, path: "/users", effect: reads, serve: servePlain(h.Keys.List)},
		{method: post, path: "/users", serve: serveBody(h.Keys.AddUser)},
		{method: post, path: "/users/remove", serve: serveBody(h.Keys.Remove)},
		{method: post, path: "/keys", serve: serveBody(h.Keys.AddKey)},

		{method: get, path: "/usage", parameters: []string{"bucket", "prefix", "top", "price_per_gb"}, effect: reads, serve: serve(h.usage)},
		{method: get, path: "/jobs", effect: reads, serve: servePlain(h.listJobs)},
		{method: post, path: "/check", sparesBackup: true, serve: serveBody(h.check)},
		{method: post, path: "/backup", sparesBackup: true, serve: serveBody(h.backup)},
		{method: post, path: "/index/copy", serve: serveBody(h.copyIndex)},
		{method: get, path: "/index/gateways", effect: reads, serve: servePlain(h.listGateways)},
		{method: post, path: "/master-key/rotate", serve: servePlain(h.rotateMasterKey)},
	}
}
