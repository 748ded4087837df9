package admin

import (
	"cmp"
	"context"
	"math"

	"s3gateway/meta"
	"s3gateway/migration"
)

// Imports is the list of all imports.
type Imports struct {
	Imports []migration.ImportStatus `json:"imports"`
}

func (h *handler) listImports(ctx context.Context) (Imports, error) {
	all, err := h.Migrations.Imports(ctx)
	return Imports{all}, err
}

func (h *handler) listImportFailures(ctx context.Context, c *call, _ none) (migration.ImportFailures, error) {
	id, idErr := pathID[meta.ImportID](c)
	after, err := c.count("after", 0, math.MaxInt)
	if err := cmp.Or(idErr, err); err != nil {
		return migration.ImportFailures{}, err
	}
	return h.Migrations.ImportFailures(ctx, id, int64(after))
}

func (h *handler) importRoutes() []route {
	m := h.Migrations
	return []route{
		{method: get, path: "/imports", effect: reads, serve: servePlain(h.listImports)},
		{method: post, path: "/imports", serve: serveBody(m.StartImport)},
		// It changes nothing here, but has the server call an address of the caller's choice.
		{method: post, path: "/imports/plan", serve: serveBody(m.PlanImport)},
		{method: get, path: "/imports/{id}", effect: reads, serve: serveID(m.ImportStatus)},
		{method: get, path: "/imports/{id}/failures", parameters: []string{"after"}, effect: reads, serve: serve(h.listImportFailures)},
		{method: post, path: "/imports/{id}/stop", serve: serveID(m.StopImport)},
		{method: post, path: "/imports/{id}/resume", serve: serveIDWith(m.ResumeImport)},
		{method: post, path: "/imports/{id}/mirror-deletions", serve: serveIDWith(m.MirrorDeletions)},
	}
}
