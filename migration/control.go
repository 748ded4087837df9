package migration

import (
	"context"

	"s3gateway/internal/refusal"
	"s3gateway/internal/units"
	"s3gateway/meta"
)

// Start begins a migration. It refuses one that will not fit, or whose path
// overlaps that of one which is still at work.
func (s *Service) Start(ctx context.Context, req Request) (Status, error) {
	if err := s.engine.CheckWritable(); err != nil {
		return Status{}, err
	}
	m, plan, err := s.plan(ctx, req)
	if err != nil {
		return Status{}, err
	}
	for _, space := range plan.Space {
		if !space.fits() {
			return Status{}, refusal.Conflict.Errorf("back end %s needs about %v during the grace period, and has %v free: "+
				"migrate a bucket or prefix at a time, and clean up in between", space.Backend, units.Bytes(space.Needed), units.Bytes(*space.Free))
		}
	}
	if req.Goal == (Goal{}) && plan.Decrypts {
		return Status{}, refusal.Conflict.Errorf("this would decrypt objects, as new ones get format %d: name the format if that is meant", plan.Format)
	}
	if err := s.engine.SealPacks(); err != nil {
		return Status{}, err
	}
	m.Total, m.Started = plan.Migrate, s.engine.Now()
	err = s.index.Update(ctx, func(tx *meta.Tx) error {
		all, err := tx.Migrations()
		if err != nil {
			return err
		}
		for _, other := range all {
			if (unfinished(other) || other.State == meta.MigrationRollingBack) && other.Scope.Overlaps(m.Scope) {
				return refusal.Conflict.Errorf("migration %v of %v is %s: let it finish, or cancel it", other.ID, pathOf(other).Label(), other.State)
			}
		}
		m.ID = meta.MigrationID(len(all) + 1)
		return tx.PutMigration(m)
	})
	if err != nil {
		return Status{}, err
	}
	s.opts.Log.Info("migration started", "id", m.ID, "path", req.Label(), "blobs", m.Total.Count, "bytes", m.Total.Bytes)
	if plan.Decrypts {
		s.opts.Log.Warn("this migration decrypts objects", "id", m.ID, "versions", plan.Decrypted)
	}
	s.copyBell.Ring()
	status, err := s.Status(ctx, m.ID)
	status.Warnings = plan.Warnings
	return status, err
}

// Pause stops a migration for now. When it returns, nothing more is swapped.
func (s *Service) Pause(ctx context.Context, id meta.MigrationID) (Status, error) {
	return s.steer(ctx, id, meta.MigrationPaused, nil)
}

// Resume lets a migration go on, at another rate if one is given.
func (s *Service) Resume(ctx context.Context, id meta.MigrationID, rate *int64) (Status, error) {
	if err := checkRate(rate); err != nil {
		return Status{}, err
	}
	return s.steer(ctx, id, meta.MigrationRunning, rate)
}

// Cancel stops a migration for good. What it has done stays, and can be rolled back.
func (s *Service) Cancel(ctx context.Context, id meta.MigrationID) (Status, error) {
	return s.steer(ctx, id, meta.MigrationCancelled, nil)
}

func (s *Service) steer(ctx context.Context, id meta.MigrationID, to meta.MigrationState, rate *int64) (Status, error) {
	err := s.change(ctx, id, func(_ *meta.Tx, m *meta.Migration) error {
		switch {
		case !unfinished(*m) && m.State == to:
			return nil
		case !unfinished(*m):
			return refusal.Conflict.Errorf("migration %v is %s", id, m.State)
		case to == meta.MigrationCancelled:
			m.Finished = s.engine.Now()
		case rate != nil:
			m.Rate = *rate
		}
		m.State = to
		return nil
	})
	if err != nil {
		return Status{}, err
	}
	s.interrupt(id)
	return s.Status(ctx, id)
}

// interrupt makes the copy job look at a migration's record again.
func (s *Service) interrupt(id meta.MigrationID) {
	s.withActivity(id, func(a *activity) { a.interrupt() })
	s.copyBell.Ring()
}
