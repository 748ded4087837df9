package engine

import (
	"context"

	"s3gateway/internal/layout"
	"s3gateway/internal/refusal"
	"s3gateway/meta"
)

// RequireNoHiddenPacks fails if a versioned S3 back end keeps dead packs behind delete
// markers, as a plain DELETE leaves them. Any of them can hold a copy of erased content.
// They are not freed here: after the loss of an index, they can be the only copy of something.
func (e *Engine) RequireNoHiddenPacks(ctx context.Context) error {
	for _, name := range e.Backends() {
		err := e.blobs.ListHiddenPacks(ctx, name, func(pack layout.Pack) error {
			space, err := View(ctx, e, func(r meta.Reader) (meta.Space, error) { return r.PackSpace(pack) })
			// One with live bytes is damage, which a check reports.
			if err != nil || space.Live > 0 {
				return err
			}
			return refusal.Conflict.Errorf("the keys are gone, but the bucket of back end %q keeps deleted packs as old versions, "+
				"which may have their content: run `gateway check --free-unknown`, and purge again", name)
		})
		if err != nil {
			return err
		}
	}
	return nil
}
