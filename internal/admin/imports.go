package admin

import (
	"cmp"
	"context"
	"math"

	"s3gateway/internal/refusal"
	"s3gateway/meta"
	"s3gateway/migration"
)

// Imports is the list of all imports.
type Imports struct {
	Imports []migration.ImportStatus `json:"imports"`
}

func (c *call) importID() (id meta.ImportID, err error) {
	if err := id.UnmarshalText([]byte(c.variable("id"))); err != nil {
		return 0, refusal.NotFound.Errorf("%v", err)
	}
	return id, nil
}

// serveImportWith serves a call on the import that the path names.
func serveImportWith[In, Out any](fn func(context.Context, meta.ImportID, In) (Out, error)) serveFunc {
	return serve(func(ctx context.Context, c *call, in In) (out Out, err error) {
		id, err := c.importID()
		if err != nil {
			return out, err
		}
		return fn(ctx, id, in)
	})
}

func serveImport(fn func(context.Context, meta.ImportID) (migration.ImportStatus, error)) serveFunc {
	return serveImportWith(func(ctx context.Context, id meta.ImportID, _ none) (migration.ImportStatus, error) {
		return fn(ctx, id)
	})
}

func (h *handler) listImports(ctx context.Context) (Imports, error) {
	all, err := h.Migrations.Imports(ctx)
	return Imports{all}, err
}

func (h *handler) listImportFailures(ctx context.Context, c *call, _ none) (migration.ImportFailures, error) {
	id, idErr := c.importID()
	after, err := c.count("after", 0, math.MaxInt)
	if err := cmp.Or(idErr, err); err != nil {
		return migration.ImportFailures{}, err
	}
	return h.Migrations.ImportFailures(ctx, id, int64(after))
}
