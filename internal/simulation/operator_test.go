package simulation

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/internal/engine/enginetest"
	past "s3gateway/internal/history"
	"s3gateway/internal/jobs"
	"s3gateway/internal/layout"
	"s3gateway/internal/refusal"
	"s3gateway/lifecycle"
	"s3gateway/meta"
	"s3gateway/migration"
)

func backends() []layout.BackendName { return []layout.BackendName{engine.LocalBackend, "second"} }

// operator does at random all that changes storage and must change no answer.
type operator struct {
	*client
	// migrations belongs to one run of the engine, and is made anew after a restart.
	migrations *migration.Service
	engine     *engine.Engine
	// churns adds the jobs that clients can see, which work on a bucket that has no model.
	churns bool
}

func newOperator(store *enginetest.Store, seed uint64, done map[string]int, buckets ...meta.BucketName) *operator {
	c := newClient(store, ^seed, "")
	c.names, c.done = buckets, done
	return &operator{client: c}
}

func (o *operator) jobs() []jobs.Job {
	if o.engine != o.store.Engine {
		o.engine = o.store.Engine
		o.migrations = migration.New(migration.Options{Engine: o.engine, Grace: 12 * time.Hour, AutoCleanup: true, Log: o.store.Options.Log})
	}
	all := append(o.migrations.Jobs(), o.engine.Jobs()...)
	if o.churns {
		all = slices.Concat(all, lifecycle.New(lifecycle.Options{Engine: o.engine, Log: o.store.Options.Log}).Jobs(), past.New(o.engine).Jobs())
	}
	return all
}

func (o *operator) step(ctx context.Context) error {
	_, err := pick(o.client, o.jobs()...).Step(ctx)
	if err == nil && o.oneIn(3) {
		err = o.command(ctx)
	}
	if err == nil && o.churns && o.oneIn(4) {
		err = o.churn(ctx)
	}
	if _, refused := errors.AsType[*refusal.Error](err); refused || errors.Is(err, engine.ErrNoSuchBucket) {
		return nil
	}
	return err
}

func (o *operator) command(ctx context.Context) error {
	all, err := o.migrations.List(ctx)
	if err != nil {
		return err
	}
	id := meta.MigrationID(max(1, len(all)-o.rng.IntN(2)))
	switch o.rng.IntN(15) {
	case 0:
		_, err = o.migrations.Pause(ctx, id)
	case 1, 2:
		_, err = o.migrations.Resume(ctx, id, nil)
	case 3:
		_, err = o.migrations.Cancel(ctx, id)
	case 4, 5:
		_, err = o.migrations.Rollback(ctx, id, migration.RollbackRequest{})
	case 6:
		_, err = o.migrations.Rollback(ctx, id, migration.RollbackRequest{Object: &engine.Name{Bucket: pick(o.client, o.names...), Key: o.key()}})
	case 7:
		_, err = o.migrations.Cleanup(ctx, migration.CleanupRequest{ID: pick(o.client, 0, id), Now: o.oneIn(2)})
	case 8:
		_, err = o.store.RotateMasterKey(ctx)
	case 9:
		_, err = o.store.Compact(ctx)
	default:
		_, err = o.migrations.Start(ctx, o.request())
	}
	return err
}

func (o *operator) request() migration.Request {
	req := migration.Request{Rate: new(int64(0)), Workers: 1 + o.rng.IntN(3)}
	req.Format = pick(o.client, 0, layout.Plain, layout.Compressed, layout.Encrypted, layout.Encrypted, layout.Archive)
	req.Backend, req.Rekey = pick(o.client, append(backends(), "", "")...), o.oneIn(5)
	if o.oneIn(2) {
		req.Path = engine.Path{Bucket: pick(o.client, o.names...), Prefix: pick[meta.Key](o.client, "", "a", "a/")}
	}
	return req
}

// finish lets the jobs run out. With no damage about, nothing may have failed.
func (o *operator) finish(ctx context.Context) error {
	if err := errors.Join(enginetest.RunJobs(ctx, o.jobs()...), o.store.Collect(ctx)); err != nil {
		return err
	}
	all, err := o.migrations.List(ctx)
	for _, m := range all {
		if m.State == meta.MigrationRunning || m.Sweeping || m.Failed.Copy+m.Failed.Cleanup > 0 {
			return fmt.Errorf("migration %v ended as %+v", m.ID, m)
		}
		o.done["migrated"] += int(m.Migrated.Count)
		o.done["rolled back"] += int(m.RolledBack)
		o.done["cleaned"] += int(m.Cleaned)
	}
	return err
}
