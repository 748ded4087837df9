package admin

import (
	"context"

	"s3gateway/internal/refusal"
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

// serveMigrationWith serves a call on the migration that the path names.
func serveMigrationWith[In, Out any](fn func(context.Context, meta.MigrationID, In) (Out, error)) serveFunc {
	return serve(func(ctx context.Context, c *call, in In) (out Out, err error) {
		var id meta.MigrationID
		if err := id.UnmarshalText([]byte(c.variable("id"))); err != nil {
			return out, refusal.NotFound.Errorf("%v", err)
		}
		return fn(ctx, id, in)
	})
}

func serveMigration(fn func(context.Context, meta.MigrationID) (migration.Status, error)) serveFunc {
	return serveMigrationWith(func(ctx context.Context, id meta.MigrationID, _ none) (migration.Status, error) { return fn(ctx, id) })
}

func (h *handler) listMigrations(ctx context.Context, _ none) (Migrations, error) {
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
