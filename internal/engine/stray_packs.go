package engine

import (
	"context"
	"fmt"

	"s3gateway/internal/layout"
	"s3gateway/meta"
)

// StrayPacksError reports packs whose bytes no erasure reaches. Any of them can hold a copy of
// erased content. Only an operator frees them: after the loss of an index, they can be the only
// copy of something.
type StrayPacksError struct {
	Backend layout.BackendName
	// Hidden says that they are behind delete markers, as a plain DELETE leaves them on a
	// versioned S3 back end. Otherwise the index does not know them, as after a restore.
	Hidden bool
}

func (e *StrayPacksError) Error() string {
	if e.Hidden {
		return fmt.Sprintf("the bucket of back end %q keeps deleted packs as old versions, which `gateway check --free-unknown` frees", e.Backend)
	}
	return fmt.Sprintf("back end %q has packs that the index does not know, which `gateway check --free-unknown` frees", e.Backend)
}

// RequireNoStrayPacks returns a *StrayPacksError if any back end has such packs.
func (e *Engine) RequireNoStrayPacks(ctx context.Context) error {
	for _, name := range e.Backends() {
		if err := e.requireNoHiddenPacks(ctx, name); err != nil {
			return err
		}
		if err := e.requireNoUnknownPacks(ctx, name); err != nil {
			return err
		}
	}
	return nil
}

func (e *Engine) requireNoHiddenPacks(ctx context.Context, name layout.BackendName) error {
	return e.blobs.ListHiddenPacks(ctx, name, func(pack layout.Pack) error {
		space, err := View(ctx, e, func(r meta.Reader) (meta.Space, error) { return r.PackSpace(pack) })
		// One with live bytes is damage, which a check reports.
		if err != nil || space.Live > 0 {
			return err
		}
		return &StrayPacksError{Backend: name, Hidden: true}
	})
}

// requireNoUnknownPacks relies on a pack being recorded before it is created, and until it is deleted.
func (e *Engine) requireNoUnknownPacks(ctx context.Context, name layout.BackendName) error {
	unknown := make(map[layout.Pack]bool)
	err := e.blobs.ListPacks(ctx, name, func(pack layout.Pack) error {
		unknown[pack] = true
		return nil
	})
	if err != nil {
		return err
	}
	err = e.index.View(ctx, func(r meta.Reader) error {
		return r.WalkPacks(func(pack layout.Pack) { delete(unknown, pack) })
	})
	if err != nil {
		return err
	}
	for pack := range unknown {
		_, exists, err := e.blobs.PackSize(ctx, pack)
		if err != nil {
			return err
		}
		if exists {
			return &StrayPacksError{Backend: name}
		}
	}
	return nil
}
