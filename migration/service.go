// Package migration changes how stored objects are kept, while clients go on
// working and notice nothing.
//
// A migration rewrites each blob in its scope, and swaps the new layout in. The
// old one stays as a migration version, to which a rollback can swap back, until
// the cleaner frees it after a grace period. All progress is in the index, so
// any step can be cut off and done again. docs/migration.md is the guide.
package migration

import (
	"context"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/internal/jobs"
	"s3gateway/internal/refusal"
	"s3gateway/meta"
)

// Options configures a Service.
type Options struct {
	Engine *engine.Engine
	// Grace is how long a migration version is kept, from its own swap.
	Grace time.Duration
	// AutoCleanup frees migration versions when their grace period ends.
	AutoCleanup bool
	Log         *slog.Logger
}

// Service plans, runs, rolls back and cleans up migrations. Its methods record
// what is wanted, and its Jobs do the work.
type Service struct {
	opts   Options
	engine *engine.Engine
	index  *meta.Index

	copyBell, sweepBell jobs.Bell
	cleaner             cleaner

	mu       sync.Mutex
	activity map[meta.MigrationID]*activity
}

// activity is what is known of a migration in memory only. Service.mu guards it.
type activity struct {
	rate  int64
	limit *jobs.Limit
	// interrupt ends the copying that is under way.
	interrupt context.CancelFunc
	// copied counts the bytes of that copying.
	copied    atomic.Int64
	lastError string
}

// New returns a Service.
func New(opts Options) *Service {
	return &Service{
		opts: opts, engine: opts.Engine, index: opts.Engine.Index(),
		copyBell: jobs.NewBell(), sweepBell: jobs.NewBell(),
		activity: make(map[meta.MigrationID]*activity),
	}
}

// Jobs returns the background work. Sweeps are a job of their own so that a
// rollback never waits for another migration's large object.
func (s *Service) Jobs() []jobs.Job {
	all := []jobs.Job{
		{Name: "migrate", Step: s.copyStep, Idle: time.Second, Wake: s.copyBell},
		{Name: "migration-sweep", Step: s.sweepStep, Idle: time.Second, Wake: s.sweepBell},
	}
	if s.opts.AutoCleanup {
		all = append(all, jobs.Job{Name: "migration-cleanup", Step: s.cleanStep, Idle: time.Second})
	}
	return all
}

// withActivity calls fn on a migration's activity, under the lock.
func (s *Service) withActivity(id meta.MigrationID, fn func(*activity)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.activity[id] == nil {
		s.activity[id] = &activity{interrupt: func() {}}
	}
	fn(s.activity[id])
}

// limit returns the one Limit that a migration's copying and cleaning share.
func (s *Service) limit(m meta.Migration) (limit *jobs.Limit) {
	s.withActivity(m.ID, func(a *activity) {
		if a.rate != m.Rate {
			a.rate, a.limit = m.Rate, jobs.NewLimit(m.Rate)
		}
		limit = a.limit
	})
	return limit
}

// stepEach takes one step of each migration that wants one, so that they share
// the time, and so that one which fails does not stop the others.
func (s *Service) stepEach(ctx context.Context, wants func(meta.Migration) bool, step func(context.Context, meta.Migration) error) (more bool, failure error) {
	all, err := engine.View(ctx, s.engine, meta.Reader.Migrations)
	if err != nil {
		return false, err
	}
	for _, m := range all {
		if !wants(m) {
			continue
		}
		var message string
		if err := step(ctx, m); err != nil {
			failure, message = fmt.Errorf("migration %v: %w", m.ID, err), err.Error()
		}
		more = true
		s.withActivity(m.ID, func(a *activity) { a.lastError = message })
	}
	return more, failure
}

func find(r meta.Reader, id meta.MigrationID) (meta.Migration, error) {
	m, found, err := r.Migration(id)
	if err == nil && !found {
		err = refusal.NotFound.Errorf("there is no migration %v", id)
	}
	return m, err
}

// change edits a migration's record in a transaction.
func (s *Service) change(ctx context.Context, id meta.MigrationID, fn func(*meta.Tx, *meta.Migration) error) error {
	return s.index.Update(ctx, func(tx *meta.Tx) error {
		m, err := find(tx.Reader, id)
		if err != nil {
			return err
		}
		before := m
		if err := fn(tx, &m); err != nil || m == before {
			return err
		}
		return tx.PutMigration(m)
	})
}

func unfinished(m meta.Migration) bool {
	return m.State == meta.MigrationRunning || m.State == meta.MigrationPaused
}
