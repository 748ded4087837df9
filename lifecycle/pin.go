package lifecycle

import (
	"context"

	"s3gateway/internal/engine"
	"s3gateway/meta"
)

// Pin asks to pin or unpin a version.
type Pin struct {
	engine.Name
	Version engine.Selector `json:"version"`
	Pinned  bool            `json:"pinned"`
}

// Pin pins a version, which rules and tiers then pass over, or unpins it. The
// result names the version by id.
func (s *Service) Pin(ctx context.Context, req Pin) (Pin, error) {
	ref, err := engine.View(ctx, s.engine, func(r meta.Reader) (engine.Ref, error) { return req.Select(r, req.Version) })
	if err != nil {
		return req, err
	}
	req.Version = engine.Selector(ref.Version)
	_, err = s.engine.SetPinned(ctx, ref, req.Pinned)
	return req, err
}
