package migration

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"

	"s3gateway/internal/engine"
	"s3gateway/internal/jobs"
	"s3gateway/meta"
)

// lanes is how many migrations make progress at the same time.
const lanes = 4

// activity is what is known of a migration in memory only. Service.mu guards it.
type activity struct {
	rate  int64
	limit *jobs.Limit
	// interrupt ends the copying that is under way.
	interrupt context.CancelFunc
	// copied counts the bytes of that copying.
	copied    atomic.Int64
	lastError string
	lastTurn  int
}

// withActivity calls fn on a migration's activity, under the lock.
func (s *Service) withActivity(id meta.MigrationID, fn func(*activity)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	fn(s.activityOf(id))
}

func (s *Service) activityOf(id meta.MigrationID) *activity {
	if s.activity[id] == nil {
		s.activity[id] = &activity{interrupt: func() {}}
	}
	return s.activity[id]
}

// limit returns the Limit that a migration's workers share.
func (s *Service) limit(m meta.Migration) (limit *jobs.Limit) {
	s.withActivity(m.ID, func(a *activity) {
		if a.rate != m.Rate {
			a.rate, a.limit = m.Rate, jobs.NewLimit(m.Rate)
		}
		limit = a.limit
	})
	return limit
}

// stepOne takes a step of one migration that wants it and that no other lane has
// taken up. They get turns, and those that are failing come last, so neither a
// slow one nor a broken one holds up the rest.
func (s *Service) stepOne(ctx context.Context, taken *[]meta.MigrationID, wants func(meta.Migration) bool, step func(context.Context, meta.Migration) error) (bool, error) {
	// The lock covers the read, or this could act on a record from before another
	// lane's step.
	s.mu.Lock()
	all, err := engine.View(ctx, s.engine, meta.Reader.Migrations)
	all = slices.DeleteFunc(all, func(m meta.Migration) bool { return !wants(m) || slices.Contains(*taken, m.ID) })
	if err != nil || len(all) == 0 {
		s.mu.Unlock()
		return false, err
	}
	m := slices.MinFunc(all, func(x, y meta.Migration) int {
		a, b := s.activityOf(x.ID), s.activityOf(y.ID)
		return cmp.Or(cmp.Compare(min(1, len(a.lastError)), min(1, len(b.lastError))), cmp.Compare(a.lastTurn, b.lastTurn))
	})
	*taken = append(*taken, m.ID)
	s.mu.Unlock()

	err = step(ctx, m)
	s.withActivity(m.ID, func(a *activity) {
		*taken = slices.DeleteFunc(*taken, func(id meta.MigrationID) bool { return id == m.ID })
		s.turns++
		if a.lastTurn, a.lastError = s.turns, ""; err != nil {
			a.lastError, err = err.Error(), fmt.Errorf("migration %v: %w", m.ID, err)
		}
	})
	// Waiting for readers shows in the status, but is no failure of the job.
	if errors.Is(err, engine.ErrStillRead) {
		return false, nil
	}
	return true, err
}
