package lifecycle

import (
	"context"
	"errors"
	"fmt"

	"s3gateway/internal/engine"
	"s3gateway/meta"
)

const keysPerStep = 256

func (s *Service) dueStep(ctx context.Context) (bool, error) {
	return s.due.step(ctx, s.engine, keysPerStep, func(tasks []meta.Task) (int, error) { return s.visit(ctx, tasks, nil) })
}

// visit tends keys, and returns how many of them, from the first on, it is done
// with. A key whose records are damaged is reported and passed.
func (s *Service) visit(ctx context.Context, tasks []meta.Task, prune *meta.Scope) (done int, err error) {
	var tender *engine.Tender
	err = s.index.Update(ctx, func(tx *meta.Tx) error {
		tender = s.engine.Tend(tx)
		for done = 0; done < len(tasks) && !tender.Full(); done++ {
			if more, err := tender.Visit(tasks[done], prune); err != nil || more {
				return err
			}
		}
		return nil
	})
	switch {
	case err == nil:
		tender.Done(s.record)
		return done, nil
	case !engine.IsDamage(err):
		return 0, err
	case done > 0:
		return s.visit(ctx, tasks[:done], prune)
	}
	return 1, fmt.Errorf("key %q: %w", tasks[0].Key, err)
}

// scanStep advances one of the scans.
func (s *Service) scanStep(ctx context.Context) (bool, error) {
	s.scanning.Lock()
	defer s.scanning.Unlock()
	var scan meta.Scan
	tasks, err := engine.View(ctx, s.engine, func(r meta.Reader) ([]meta.Task, error) {
		all, err := r.Scans()
		if err != nil || len(all) == 0 {
			return nil, err
		}
		s.scanTurn++
		scan = all[s.scanTurn%len(all)]
		return r.ScanTasks(scan, keysPerStep)
	})
	if err != nil || scan.Request == 0 {
		return false, err
	}
	var prune *meta.Scope
	if scan.Prune {
		prune = &scan.Scope
	}
	done, err := s.visit(ctx, tasks, prune)
	finished := len(tasks) == 0 && (scan.Uploads || scan.Prune)
	if done > 0 {
		scan.After = meta.Cursor{Object: tasks[done-1].Object, Seq: tasks[done-1].Seq}
	} else if len(tasks) == 0 {
		scan.After, scan.Uploads = meta.Cursor{}, true
	}
	return true, errors.Join(err, s.index.Update(ctx, func(tx *meta.Tx) error { return tx.AdvanceScan(scan, finished) }))
}
