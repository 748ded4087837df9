package admin

import (
	"context"

	"s3gateway/meta"
	"s3gateway/migration"
)

// Migrations is the list of all migrations.
type Migrations struct {
	Migrations []migration.Status `json:"migrations"`
}

// Versions is an object's user and migration versions.
type Versions struct {
	Versions []migration.Version `json:"versions"`
}

// Resume holds the options for resuming a migration.
type Resume struct {
	Rate *int64 `json:"rate,omitempty"`
}

func (h *handler) listMigrations(ctx context.Context) (Migrations, error) {
	all, err := h.Migrations.List(ctx)
	return Migrations{all}, err
}

func (h *handler) resumeMigration(ctx context.Context, id meta.MigrationID, in Resume) (migration.Status, error) {
	return h.Migrations.Resume(ctx, id, in.Rate)
}

func (h *handler) listVersions(ctx context.Context, c *call, _ none) (Versions, error) {
	all, err := h.Migrations.Versions(ctx, c.name())
	return Versions{all}, err
}

func (h *handler) migrationRoutes() []route {
	m := h.Migrations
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
		{method: get, path: "/versions", parameters: []string{"bucket", "key"}, effect: reads, serve: serve(h.listVersions)},
	}
}
