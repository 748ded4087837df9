package engine

import (
	"context"

	"s3gateway/internal/jobs"
	"s3gateway/meta"
)

// Pause says why nothing is removed in the background. It is empty if all runs as usual.
type Pause string

// The reasons for a pause.
const (
	PausedReadOnly Pause = "read-only"
	PausedBackup   Pause = "backup"
	// PausedRestored is a store that was a backup or came from one, and has work that came due since.
	PausedRestored Pause = "restored"
)

// Explain returns what an operator needs to know of the pause.
func (p Pause) Explain() string {
	switch p {
	case PausedReadOnly:
		return "This server runs with --read-only, so it changes and removes nothing."
	case PausedBackup:
		return "This is a backup, so nothing is removed. The first write turns it into a store, and what has come due then waits for `gateway lifecycle run`."
	case PausedRestored:
		return "This store was restored from a backup, and removals have come due since. All background removal waits until you run " +
			"`gateway lifecycle run`. `gateway lifecycle preview s3://BUCKET` shows what that would do."
	}
	return ""
}

// Paused returns why nothing is removed in the background.
func (e *Engine) Paused(r meta.Reader) (Pause, error) {
	switch {
	case e.opts.ReadOnly:
		return PausedReadOnly, nil
	case e.IsBackup():
		return PausedBackup, nil
	case !e.mayBePaused.Load():
		return "", nil
	}
	paused, err := meta.GetStoreSetting[bool](r, meta.PausedSetting)
	if err != nil || !paused {
		return "", err
	}
	if due, err := e.removalsAreDue(r); err != nil || !due {
		return "", err
	}
	return PausedRestored, nil
}

// UnlessPaused makes a job that removes things rest during a pause. A restored store in which
// nothing is due needs no pause, and leaves it for good.
func (e *Engine) UnlessPaused(job jobs.Job) jobs.Job {
	step := job.Step
	job.Step = func(ctx context.Context) (bool, error) {
		if !e.mayBePaused.Load() {
			return step(ctx)
		}
		pause, err := View(ctx, e, e.Paused)
		switch {
		case err != nil:
			return false, err
		case pause == "":
			return true, e.EndPause(ctx)
		case pause == PausedRestored && e.pauseLogged.CompareAndSwap(false, true):
			e.opts.Log.Warn(pause.Explain())
		}
		return false, nil
	}
	return job
}

// EndPause lets a restored store remove what is due. A backup stays paused.
func (e *Engine) EndPause(ctx context.Context) error {
	if !e.mayBePaused.Load() || e.IsBackup() {
		return nil
	}
	if err := e.index.Update(ctx, func(tx *meta.Tx) error { return meta.PutStoreSetting(tx, meta.PausedSetting, false) }); err != nil {
		return err
	}
	if e.mayBePaused.CompareAndSwap(true, false) && e.pauseLogged.Load() {
		e.opts.Log.Info("background removal goes on")
	}
	return nil
}

// loadPause gives a backup by an earlier release its pause at once, so that no crash can leave
// a store without it.
func (e *Engine) loadPause(tx *meta.Tx) error {
	paused, err := meta.GetStoreSetting[bool](tx.Reader, meta.PausedSetting)
	if err != nil {
		return err
	}
	e.mayBePaused.Store(paused || e.IsBackup())
	if paused || !e.IsBackup() {
		return nil
	}
	return meta.PutStoreSetting(tx, meta.PausedSetting, true)
}

// removalsAreDue reports whether rules, tiers, the cleanup of migrations or the ageing of the
// audit trail may have work now.
func (e *Engine) removalsAreDue(r meta.Reader) (bool, error) {
	if tasks, err := r.Tasks(meta.DueQueue, meta.Task{}, e.Now(), 1); err != nil || len(tasks) > 0 {
		return true, err
	}
	if scans, err := r.Scans(); err != nil || len(scans) > 0 {
		return true, err
	}
	if due, err := e.cleanupIsDue(r); err != nil || due {
		return true, err
	}
	return e.ageingIsDue(r)
}

func (e *Engine) cleanupIsDue(r meta.Reader) (due bool, err error) {
	if !e.CleansUpMigrations() {
		return false, nil
	}
	migrations, err := r.Migrations()
	for i := 0; i < len(migrations) && err == nil && !due; i++ {
		err = r.WalkKept(migrations[i].ID, 0, func(oldest meta.MigrationVersion) error {
			due = !e.Now().Before(oldest.Completed.Add(e.MigrationGrace()))
			return meta.ErrStop
		})
	}
	return due, err
}

func (e *Engine) ageingIsDue(r meta.Reader) (due bool, err error) {
	buckets, err := r.AllBuckets()
	if err != nil {
		return false, err
	}
	for _, bucket := range buckets {
		policy, err := e.Policy(r, bucket)
		if err != nil {
			return false, err
		}
		err = r.WalkBucketEvents(bucket.ID, meta.PlaceAt(policy.EventHorizon()), func(meta.Object, *meta.Event) error {
			due = true
			return meta.ErrStop
		})
		if err != nil || due {
			return due, err
		}
	}
	return false, nil
}
