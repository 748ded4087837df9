package engine

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"s3gateway/blob"
	"s3gateway/internal/delta"
	"s3gateway/internal/layout"
	"s3gateway/meta"
)

// checkReadCosts returns delta.ErrTooCostly if, with a blob stored as a chain, it or any delta
// that rests on it would be over its budget. The caller holds the chain.
func (e *Engine) checkReadCosts(ctx context.Context, id layout.BlobID, c chain) error {
	return e.withDeltasOpen(ctx, c, func(opened delta.Chain) error {
		if err := checkReadCost(ctx, opened); err != nil {
			return err
		}
		return e.checkDependents(ctx, id, opened)
	})
}

// checkDependents measures the deltas that rest on a blob. They share the readers of what is
// below them, so a small delta is fetched once.
func (e *Engine) checkDependents(ctx context.Context, id layout.BlobID, below delta.Chain) error {
	dependents, err := e.dependents(ctx, id)
	if err != nil {
		return err
	}
	for _, dependent := range dependents {
		err := e.checkDependent(ctx, dependent, below)
		// One that cannot be read now is no worse off.
		if err != nil && !errors.Is(err, ErrBlobGone) && !IsDamage(err) {
			return err
		}
	}
	return nil
}

func (e *Engine) checkDependent(ctx context.Context, id layout.BlobID, below delta.Chain) (err error) {
	b, err := e.HoldBlob(ctx, id)
	if err != nil {
		return err
	}
	defer b.Close()
	stream := e.blobs.NewRandomReader(ctx, b.Layout.Segments)
	defer func() { err = errors.Join(err, stream.Close()) }()
	opened := below
	opened.Links = slices.Concat([]delta.Link{{Delta: stream, Size: b.Layout.Rebuilds}}, below.Links)
	// No client reads an orphan.
	if b.Refs > 0 {
		if err := checkReadCost(ctx, opened); err != nil {
			return err
		}
	}
	return e.checkDependents(ctx, id, opened)
}

func (e *Engine) dependents(ctx context.Context, id layout.BlobID) ([]layout.BlobID, error) {
	return View(ctx, e, func(r meta.Reader) ([]layout.BlobID, error) { return r.Dependents(id) })
}

// withDeltasOpen calls fn with readers of the deltas of a chain, which has at least one.
func (e *Engine) withDeltasOpen(ctx context.Context, c chain, fn func(delta.Chain) error) (err error) {
	var opened delta.Chain
	for _, segment := range c[len(c)-1].Segments {
		opened.BaseSegments = append(opened.BaseSegments, segment.Size)
	}
	for _, l := range c[:len(c)-1] {
		stream := e.blobs.NewRandomReader(ctx, l.Segments)
		defer func() { err = errors.Join(err, stream.Close()) }()
		opened.Links = append(opened.Links, delta.Link{Delta: stream, Size: l.Rebuilds})
	}
	return fn(opened)
}

func checkReadCost(ctx context.Context, c delta.Chain) error {
	err := c.Check(ctx)
	if errors.Is(err, delta.ErrMalformed) {
		return fmt.Errorf("%w: %w", blob.ErrDamaged, err)
	}
	return err
}
