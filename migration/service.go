// Package migration changes how stored objects are kept, while clients go on
// working and notice nothing.
//
// A migration rewrites each blob in its scope, and swaps the new layout in. The
// old one stays as a migration version, to which a rollback can swap back, until
// the cleaner frees it after a grace period. All progress is in the index, so
// any step can be cut off and done again. docs/migration.md is the guide.
//
// An import copies a bucket from another S3 server with its history, in steps of
// the same kind. docs/import.md is its guide.
package migration

import (
	"context"
	"log/slog"
	"sync"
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
	// FollowStore takes Grace from the engine, as it is at each moment, and lets the store turn
	// AutoCleanup off.
	FollowStore bool
	// SourceRetryDelay is the longest wait before an import first repeats a request.
	// Zero is the default.
	SourceRetryDelay time.Duration
	Log              *slog.Logger
}

// Service plans, runs, rolls back and cleans up migrations, and runs imports. Its
// methods record what is wanted, and its Jobs do the work.
type Service struct {
	opts   Options
	engine *engine.Engine
	index  *meta.Index

	copyBell, sweepBell jobs.Bell
	cleaner             cleaner
	cleanLimit          *jobs.Limit
	imports             importLanes

	mu       sync.Mutex
	activity map[meta.MigrationID]*activity
	// copying and sweeping list the migrations whose step has been taken up.
	copying, sweeping []meta.MigrationID
	turns             int
}

// New returns a Service.
func New(opts Options) *Service {
	return &Service{
		opts: opts, engine: opts.Engine, index: opts.Engine.Index(),
		copyBell: jobs.NewBell(), sweepBell: jobs.NewBell(), cleanLimit: jobs.NewLimit(DefaultRate),
		activity: make(map[meta.MigrationID]*activity),
		imports:  importLanes{bell: jobs.NewBell(), links: make(map[meta.ImportID]*importLink)},
	}
}

// Jobs returns the background work. Sweeps are a job of their own so that a
// rollback never waits for another migration's large object.
func (s *Service) Jobs() []jobs.Job {
	all := []jobs.Job{
		{Name: "migrate", Step: s.copyStep, Idle: time.Second, Wake: s.copyBell, Lanes: lanes},
		{Name: "migration-sweep", Step: s.sweepStep, Idle: time.Second, Wake: s.sweepBell, Lanes: lanes},
		{Name: "migration-erase", Step: s.eraseStep, Idle: time.Second},
	}
	if s.opts.AutoCleanup {
		all = append(all, s.engine.UnlessPaused(jobs.Job{Name: "migration-cleanup", Step: s.cleanStep, Idle: time.Second}))
	}
	return append(all, jobs.Job{Name: "import", Step: s.importStep, Idle: time.Second, Wake: s.imports.bell, Lanes: lanes})
}

func (s *Service) grace() time.Duration {
	if s.opts.FollowStore {
		return s.engine.MigrationGrace()
	}
	return s.opts.Grace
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
