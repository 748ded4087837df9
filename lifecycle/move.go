package lifecycle

import (
	"context"
	"errors"
	"fmt"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/internal/jobs"
	"s3gateway/internal/progress"
	"s3gateway/meta"
)

const (
	movesPerStep = 64
	// One worker leaves the rest of the machine to clients. Nobody waits for
	// these bytes, since a version has its new class before they move.
	moveWorkers = 1
	// moveRate, in bytes a second, does the same for the disks.
	moveRate = 50 << 20
	// retryMoveAfter is the wait of a version that could not be moved.
	retryMoveAfter = time.Hour
)

type moveTask struct {
	meta.Task
	size int64
	move *engine.Move
	err  error
}

// moveStep rewrites the content of versions whose class has changed.
func (s *Service) moveStep(ctx context.Context) (bool, error) { return s.move(ctx, s.moveLimit) }

// moveNow is moveStep without a rate limit, since somebody is waiting.
func (s *Service) moveNow(ctx context.Context) (bool, error) { return s.move(ctx, nil) }

func (s *Service) move(ctx context.Context, limit *jobs.Limit) (bool, error) {
	return s.moves.step(ctx, s.engine, movesPerStep, func(queued []meta.Task) (int, error) {
		tasks, err := engine.View(ctx, s.engine, func(r meta.Reader) ([]*moveTask, error) { return sized(r, queued) })
		if err != nil {
			return 0, err
		}
		jobs.Each(ctx, moveWorkers, tasks, func(t *moveTask) int64 { return t.size }, func(t *moveTask) {
			if t.err = limit.Begin(ctx, t.size); t.err == nil {
				t.move, t.err = s.engine.PrepareMove(ctx, t.Task, limit.Wait)
			}
		})
		var failure error
		for _, t := range tasks {
			if t.move != nil {
				defer t.move.Close()
			}
			if t.err != nil && !errors.Is(t.err, engine.ErrBlobGone) && !engine.IsUnavailable(failure) {
				failure = fmt.Errorf("key %q: %w", t.Key, t.err)
			}
		}
		if engine.IsUnavailable(failure) {
			return 0, failure
		}
		if err := s.index.Update(ctx, func(tx *meta.Tx) error { return commitMoves(tx, tasks, s.engine.Now()) }); err != nil {
			return 0, err
		}
		progress.Advance(ctx, int64(len(tasks)))
		return len(tasks), failure
	})
}

// sized returns as many of the tasks as make a step.
func sized(r meta.Reader, queued []meta.Task) (tasks []*moveTask, err error) {
	for budget := int64(64 << 20); len(tasks) < len(queued) && budget > 0; {
		task := queued[len(tasks)]
		v, _, err := r.VersionAt(task.Object, task.Seq)
		if err != nil {
			return nil, err
		}
		tasks, budget = append(tasks, &moveTask{Task: task, size: v.Size}), budget-v.Size
	}
	return tasks, nil
}

func commitMoves(tx *meta.Tx, tasks []*moveTask, now time.Time) (err error) {
	for _, t := range tasks {
		if later := t.Task; t.err != nil && !errors.Is(t.err, engine.ErrBlobGone) {
			later.Due = now.Add(retryMoveAfter)
			err = errors.Join(err, tx.Dequeue(meta.MoveQueue, t.Task), tx.Enqueue(meta.MoveQueue, later))
		} else {
			err = errors.Join(err, t.move.Commit(tx))
		}
	}
	return err
}
