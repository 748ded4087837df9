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
