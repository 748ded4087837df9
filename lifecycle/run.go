package lifecycle

import (
	"cmp"
	"context"
	"errors"

	"s3gateway/internal/engine"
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
