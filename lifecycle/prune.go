package lifecycle

import (
	"context"

	"s3gateway/internal/engine"
	"s3gateway/internal/refusal"
	"s3gateway/meta"
)

// PruneRequest asks to apply the tiers' limits on counts now.
type PruneRequest struct {
	engine.Path
	DryRun bool `json:"dry_run,omitempty"`
	// Detach returns at once, and leaves the work to the cleaner.
	Detach bool `json:"detach,omitempty"`
}

// Prune applies the limits on versions and folders to every key of a path, and
// does whatever else is due there. It goes on after a crash.
func (s *Service) Prune(ctx context.Context, req PruneRequest) (Tally, error) {
	if req.DryRun {
		plan, err := s.PlanPrune(ctx, req.Path, 0)
		return plan.Tally, err
	}
	scope, err := s.prunable(ctx, req.Path)
	if err != nil {
		return Tally{}, err
	}
	if err := s.refusePausedWork(ctx, func(meta.Object) bool { return false }); err != nil {
		return Tally{}, err
	}
	// Even a scan that finds nothing would turn a backup into a store.
	if s.engine.IsBackup() && !s.engine.ReadOnly() {
		if plan, err := s.PlanPrune(ctx, req.Path, 0); err != nil || plan.Tally == (Tally{}) {
			return Tally{}, err
		}
	}
	return s.watch(ctx, scope, func(ctx context.Context) error {
		// A folder's keys must all be listed before its oldest can be told.
		if err := drain(ctx, s.scanStep); err != nil {
			return err
		}
		if err := s.index.Update(ctx, func(tx *meta.Tx) error { return tx.RequestScan(scope, true) }); err != nil || req.Detach {
			return err
		}
		return s.run(ctx)
	})
}

// PlanPrune says what Prune would do, and lists up to limit of its actions.
func (s *Service) PlanPrune(ctx context.Context, path engine.Path, limit int) (Preview, error) {
	if _, err := s.prunable(ctx, path); err != nil {
		return Preview{}, err
	}
	return s.Preview(ctx, PreviewRequest{Path: path, Prune: true, Limit: limit})
}

// prunable returns the keys of a path, or says why they cannot be pruned now.
func (s *Service) prunable(ctx context.Context, path engine.Path) (meta.Scope, error) {
	if path.Bucket == "" {
		return meta.Scope{}, refusal.Invalid.Errorf("a prune needs a bucket")
	}
	bucket, err := engine.View(ctx, s.engine, func(r meta.Reader) (meta.Bucket, error) { return engine.FindBucket(r, path.Bucket) })
	switch {
	case err != nil:
		return meta.Scope{}, err
	case bucket.Importing:
		return meta.Scope{}, refusal.Conflict.Errorf("tiers wait until the import into %s has ended", path.Bucket)
	case s.engine.TiersSuspended():
		return meta.Scope{}, refusal.Conflict.Errorf("tiers are suspended, as the server runs with --enforce-tiers=false")
	}
	return meta.Scope{Bucket: bucket.ID, Prefix: path.Prefix}, nil
}
