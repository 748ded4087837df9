package lifecycle

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"s3gateway/internal/engine"
	"s3gateway/internal/progress"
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
// returns what was done to a path meanwhile. For the whole store, it also ends the pause
// of a store that came from a backup.
func (s *Service) Run(ctx context.Context, path engine.Path) (Tally, error) {
	scope, err := engine.View(ctx, s.engine, path.Scope)
	if err != nil {
		return Tally{}, err
	}
	if err := s.refusePausedWork(ctx, scope.Contains); err != nil {
		return Tally{}, err
	}
	done, err := s.watch(ctx, scope, s.run)
	if scope == (meta.Scope{}) && (err == nil || engine.IsDamage(err)) {
		err = errors.Join(err, s.engine.EndPause(ctx))
	}
	return done, err
}

// refusePausedWork keeps a command from doing, on the way, what waits for the operator's word
// and is about other keys than those that the word was given for.
func (s *Service) refusePausedWork(ctx context.Context, released func(meta.Object) bool) error {
	return s.index.View(ctx, func(r meta.Reader) error {
		pause, err := s.engine.Paused(r)
		if err != nil || pause == "" || pause == engine.PausedReadOnly {
			return err
		}
		scans, err := r.Scans()
		if err != nil {
			return err
		}
		waiting := slices.ContainsFunc(scans, func(scan meta.Scan) bool {
			return !released(meta.Object{Bucket: scan.Scope.Bucket, Key: scan.Scope.Prefix})
		})
		if err := s.walkDue(r, meta.DueQueue, func(task meta.Task) { waiting = waiting || !released(task.Object) }); err != nil || !waiting {
			return err
		}
		return refusal.Conflict.Errorf("this store came from a backup, and this would also do other removals that have come due since: " +
			"see them with `gateway lifecycle preview s3://BUCKET`, and then do them all with `gateway lifecycle run`, without a path")
	})
}

func (s *Service) walkDue(r meta.Reader, queue meta.Queue, fn func(meta.Task)) error {
	now := s.engine.Now()
	for after := (meta.Task{}); ; {
		tasks, err := r.Tasks(queue, after, now, countedTasks)
		if err != nil || len(tasks) == 0 {
			return err
		}
		for _, after = range tasks {
			fn(after)
		}
	}
}

func (s *Service) run(ctx context.Context) error {
	err := drain(ctx, s.scanStep)
	s.due.rewind()
	err = errors.Join(err, s.drainDue(ctx))
	s.moves.rewind()
	return errors.Join(err, s.drainMoves(ctx), s.engine.Collect(ctx))
}

// beginPhase tells whoever watches how many tasks of a queue are due.
func (s *Service) beginPhase(ctx context.Context, phase string, queue meta.Queue) error {
	if !progress.Watched(ctx) {
		return nil
	}
	var total int64
	err := s.index.View(ctx, func(r meta.Reader) error { return s.walkDue(r, queue, func(meta.Task) { total++ }) })
	if total > 0 {
		progress.Begin(ctx, phase, total)
	}
	return err
}

func (s *Service) drainMoves(ctx context.Context) error {
	if err := s.beginPhase(ctx, "moving versions", meta.MoveQueue); err != nil {
		return err
	}
	return drain(ctx, s.moveNow)
}

func (s *Service) drainDue(ctx context.Context) error {
	if err := s.beginPhase(ctx, "keys that are due", meta.DueQueue); err != nil {
		return err
	}
	return drain(ctx, func(ctx context.Context) (bool, error) {
		return s.due.step(ctx, s.engine, keysPerStep, func(tasks []meta.Task) (int, error) {
			done, err := s.visit(ctx, tasks, nil)
			progress.Advance(ctx, int64(done))
			return done, err
		})
	})
}
