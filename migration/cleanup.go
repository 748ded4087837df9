package migration

import (
	"context"
	"errors"
	"fmt"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/internal/layout"
	"s3gateway/internal/refusal"
	"s3gateway/meta"
)

// retryInterval is how often the cleaner goes back to what it had to keep.
const retryInterval = time.Hour

// cleaner is the automatic cleanup's place in each migration's queue. Losing it
// costs only a second look at what failed.
type cleaner struct {
	after   map[meta.MigrationID]meta.Seq
	rewound time.Time
}

// due reports whether a version's grace period is over. It never is for what an
// operator tried to roll back to.
func (s *Service) due(m meta.Migration, v meta.MigrationVersion) bool {
	return m.State != meta.MigrationPartlyRolledBack && !s.engine.Now().Before(v.Completed.Add(s.grace()))
}

// cleanStep frees migration versions whose grace period has ended.
func (s *Service) cleanStep(ctx context.Context) (more bool, failure error) {
	if s.opts.FollowStore && !s.engine.CleansUpMigrations() {
		return false, nil
	}
	if now := s.engine.Now(); now.Sub(s.cleaner.rewound).Abs() >= retryInterval {
		s.cleaner = cleaner{make(map[meta.MigrationID]meta.Seq), now}
	}
	all, err := engine.View(ctx, s.engine, meta.Reader.Migrations)
	if err != nil {
		return false, err
	}
	for _, m := range all {
		if m.Sweep.Through == 0 {
			worked, err := s.cleanDue(ctx, m)
			more, failure = more || worked, errors.Join(failure, err)
		}
	}
	return more, failure
}

func (s *Service) cleanDue(ctx context.Context, m meta.Migration) (worked bool, err error) {
	batch, err := engine.View(ctx, s.engine, func(r meta.Reader) ([]meta.MigrationVersion, error) {
		return nextKept(r, m.ID, s.cleaner.after[m.ID], DefaultRate, func(v meta.MigrationVersion) bool { return s.due(m, v) })
	})
	if err != nil || len(batch) == 0 {
		return false, err
	}
	result, err := s.settle(ctx, m, meta.CleanupFailed, batch, s.cleanLimit)
	if err != nil || result.raced {
		return true, err
	}
	if s.cleaner.after[m.ID] = batch[len(batch)-1].Seq; len(result.notes) > 0 {
		return true, fmt.Errorf("migration %v: %d old copies were kept, as their replacements cannot be read", m.ID, len(result.notes))
	}
	return true, nil
}

// CleanupRequest asks to free migration versions.
type CleanupRequest struct {
	// ID is zero for every migration.
	ID meta.MigrationID `json:"id,omitzero"`
	// Now ends the grace period early.
	Now    bool `json:"now,omitempty"`
	DryRun bool `json:"dry_run,omitempty"`
}

// Cleanup says what a cleanup covers.
type Cleanup struct {
	Migrations []meta.MigrationID `json:"migrations"`
	// Free counts the migration versions that go if their replacements read
	// correctly, and Waiting those that are still in their grace period.
	Free    meta.Amount `json:"free"`
	Waiting meta.Amount `json:"waiting"`
	// OutOfReach, if set, says where plain bytes may stay although a cleanup after encrypting is done.
	OutOfReach string `json:"out_of_reach,omitempty"`
}

// Cleanup starts freeing migration versions. It is done when the Status of each
// migration that it names is no longer Sweeping.
func (s *Service) Cleanup(ctx context.Context, req CleanupRequest) (Cleanup, error) {
	plan, err := engine.View(ctx, s.engine, func(r meta.Reader) (Cleanup, error) { return s.planCleanup(r, req) })
	if err != nil {
		return plan, err
	}
	if plan.OutOfReach, err = s.outOfReach(ctx, plan.Migrations); err != nil || req.DryRun {
		return plan, err
	}
	defer s.sweepBell.Ring()
	for _, id := range plan.Migrations {
		err := s.change(ctx, id, func(tx *meta.Tx, m *meta.Migration) error {
			if m.State == meta.MigrationRollingBack {
				return errRollingBack(id)
			}
			if m.Sweep.Early && !req.Now {
				return nil // What is due is part of that sweep already.
			}
			return requestSweep(tx, m, req.Now)
		})
		if err != nil {
			return plan, err
		}
	}
	return plan, nil
}

func errRollingBack(id meta.MigrationID) error {
	return refusal.Conflict.Errorf("migration %v is rolling back: let it finish", id)
}

func (s *Service) planCleanup(r meta.Reader, req CleanupRequest) (plan Cleanup, err error) {
	all, err := r.Migrations()
	if req.ID != 0 {
		all = make([]meta.Migration, 1)
		all[0], err = find(r, req.ID)
	}
	if err != nil {
		return plan, err
	}
	for _, m := range all {
		if m.State == meta.MigrationRollingBack {
			return plan, errRollingBack(m.ID)
		}
		before, waiting := plan.Free, false
		err := r.WalkKept(m.ID, 0, func(v meta.MigrationVersion) error {
			if waiting = waiting || !req.Now && !s.due(m, v); waiting {
				plan.Waiting.Add(v.Layout.StoredSize())
			} else {
				plan.Free.Add(v.Layout.StoredSize())
			}
			return nil
		})
		if err != nil {
			return plan, err
		}
		toErase, err := r.PacksToErase(m.ID, layout.Pack{}, 1)
		if err != nil {
			return plan, err
		}
		if plan.Free != before || len(toErase) > 0 {
			plan.Migrations = append(plan.Migrations, m.ID)
		}
	}
	return plan, nil
}
