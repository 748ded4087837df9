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
	scope, err := engine.View(ctx, s.engine, req.Scope)
	switch {
	case err != nil:
		return Tally{}, err
	case scope.Bucket == 0:
		return Tally{}, refusal.Invalid.Errorf("a prune needs a bucket")
	case s.importing(ctx, req.Bucket):
		return Tally{}, refusal.Conflict.Errorf("tiers wait until the import into %s has ended", req.Bucket)
	case s.engine.TiersSuspended():
		return Tally{}, refusal.Conflict.Errorf("tiers are suspended, as the server runs with --enforce-tiers=false")
	case req.DryRun:
		preview, err := s.Preview(ctx, PreviewRequest{Path: req.Path, Prune: true})
		return preview.Tally, err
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

func (s *Service) importing(ctx context.Context, name meta.BucketName) bool {
	bucket, _ := s.engine.Bucket(ctx, name) // What follows meets the same error.
	return bucket.Importing
}
