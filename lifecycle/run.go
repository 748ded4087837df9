package lifecycle

import (
	"cmp"
	"context"
	"errors"

	"s3gateway/internal/engine"
	"s3gateway/internal/refusal"
	"s3gateway/meta"
)

// drain steps until there is no more, and goes on past damage.
func drain(ctx context.Context, step func(context.Context) (bool, error)) (failure error) {
	for {
		more, err := step(ctx)
		if failure = cmp.Or(failure, err); !more || err != nil && !engine.IsDamage(err) {
			return cmp.Or(err, failure)
		}
	}
}

// Run does all work that is due, without waiting for the cleaners' turn, and
// returns what was done to a path meanwhile.
func (s *Service) Run(ctx context.Context, path engine.Path) (Tally, error) {
	scope, err := engine.View(ctx, s.engine, path.Scope)
	if err != nil {
		return Tally{}, err
	}
	return s.watch(ctx, scope, s.run)
}

func (s *Service) run(ctx context.Context) error {
	err := drain(ctx, s.scanStep)
	s.due.rewind()
	err = errors.Join(err, drain(ctx, s.dueStep))
	s.moves.rewind()
	return errors.Join(err, drain(ctx, s.moveNow), s.engine.Collect(ctx))
}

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
