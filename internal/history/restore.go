package history

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"s3gateway/internal/access"
	"s3gateway/internal/engine"
	"s3gateway/internal/impact"
	"s3gateway/internal/refusal"
	"s3gateway/meta"
)

// keptRestores is how many finished restores can still be asked about.
const keptRestores = 32

// RestoreRequest asks to return a path to a past moment, or to a snapshot.
type RestoreRequest struct {
	engine.Path
	At       time.Time           `json:"at"`
	Snapshot meta.SnapshotNumber `json:"snapshot,omitempty"`
	DryRun   bool                `json:"dry_run,omitempty"`
}

// Restore is the state of a restore. A dry run has no ID.
type Restore struct {
	ID meta.Seq `json:"id,omitempty"`
	// Path is the part of the one asked for that the snapshot covers, if there is a snapshot.
	engine.Path
	// At is when the snapshot was published, if there is one.
	At       time.Time           `json:"at"`
	Snapshot meta.SnapshotNumber `json:"snapshot,omitempty"`
	Done     bool                `json:"done"`
	// Failure says why it stopped short.
	Failure string `json:"failure,omitempty"`

	Restored  int64 `json:"restored"`
	Deleted   int64 `json:"deleted"`
	Unchanged int64 `json:"unchanged"`
	// Pruned counts keys that were left alone, as their version of then is gone.
	Pruned     int64      `json:"pruned"`
	PrunedKeys []meta.Key `json:"pruned_keys"`
	// Denied counts keys that were left alone, as the caller may not change them.
	Denied int64 `json:"denied"`
	// Narrowed counts the restored keys that lack some access which their version of then, or
	// their last one, gives.
	Narrowed int64 `json:"narrowed,omitempty"`
	// Impact is what rules and tiers remove because of the restore.
	Impact impact.Report `json:"impact,omitzero"`

	// Only a dry run names these. A job would keep the names in the index, and rewrite them at each step.
	RestoredKeys []meta.Key `json:"restored_keys,omitempty"`
	DeletedKeys  []meta.Key `json:"deleted_keys,omitempty"`
	DeniedKeys   []meta.Key `json:"denied_keys,omitempty"`
	NarrowedKeys []meta.Key `json:"narrowed_keys,omitempty"`
	// Warnings tell of a prefix that looks mistaken. Only a dry run has them.
	Warnings []string `json:"warnings,omitempty"`
}

func (r *Restore) count(plan *keyPlan) {
	if plan.denial != nil {
		r.Denied++
		return
	}
	switch plan.reversal {
	case engine.AsItWas:
		r.Unchanged++
	case engine.BringBack:
		r.Restored++
		if plan.narrows {
			r.Narrowed++
		}
	case engine.Cover:
		r.Deleted++
	case engine.Unknown:
		r.Pruned++
		r.PrunedKeys = appendNamed(r.PrunedKeys, plan.key)
	}
}

func (r *Restore) name(plan *keyPlan) {
	switch {
	case plan.denial != nil:
		r.DeniedKeys = appendNamed(r.DeniedKeys, plan.key)
	case plan.reversal == engine.BringBack:
		r.RestoredKeys = appendNamed(r.RestoredKeys, plan.key)
		if plan.narrows {
			r.NarrowedKeys = appendNamed(r.NarrowedKeys, plan.key)
		}
	case plan.reversal == engine.Cover:
		r.DeletedKeys = appendNamed(r.DeletedKeys, plan.key)
	}
}

// restoreJob is a Restore as it is stored.
type restoreJob struct {
	Restore
	BucketID meta.BucketID
	After    meta.Key
	Actor    meta.Actor
	// Caller is whose rights each key is judged by, under the bucket's policy as it is at that
	// step. A job from before it was stored has none, and goes on as it began.
	Caller *access.Caller `json:",omitempty"`
}

// finish ends the job, and forgets what only its steps need.
func (job *restoreJob) finish(failure string) {
	if failure == "" && job.Denied > 0 {
		failure = fmt.Sprintf("access to %d of the keys is denied, and a dry run names them", job.Denied)
	}
	job.Done, job.Failure, job.After, job.Caller = true, failure, "", nil
}

func readRestores(r meta.Reader) ([]restoreJob, error) {
	return meta.GetStoreSetting[[]restoreJob](r, meta.RestoresSetting)
}

// StartRestore queues a restore, or with DryRun says what it would do.
func (s *Service) StartRestore(ctx context.Context, req RestoreRequest) (Restore, error) {
	var job restoreJob
	plan, err := inBucket(ctx, s, req.Bucket, func(r meta.Reader, bucket meta.Bucket) (plan Restore, err error) {
		job, err = s.newRestoreJob(ctx, r, bucket, req)
		if err != nil {
			return plan, err
		}
		return s.rehearse(ctx, r, bucket, job, req.DryRun)
	})
	if err != nil || req.DryRun {
		return plan, err
	}
	err = s.index.Update(ctx, func(tx *meta.Tx) error {
		all, err := readRestores(tx.Reader)
		if err == nil {
			job.ID, err = tx.NextSeq()
		}
		if oldest := slices.IndexFunc(all, func(j restoreJob) bool { return j.Done }); oldest >= 0 && len(all) >= keptRestores {
			all = slices.Delete(all, oldest, oldest+1)
		}
		return errors.Join(err, meta.PutStoreSetting(tx, meta.RestoresSetting, append(all, job)))
	})
	return job.Restore, err
}

// RestoreRef names a restore.
type RestoreRef struct {
	Bucket meta.BucketName `json:"bucket"`
	ID     meta.Seq        `json:"id"`
}

// BucketName returns the bucket that is restored.
func (r RestoreRef) BucketName() meta.BucketName { return r.Bucket }

// RestoreStatus returns how far a restore is.
func (s *Service) RestoreStatus(ctx context.Context, ref RestoreRef) (Restore, error) {
	return inBucket(ctx, s, ref.Bucket, func(r meta.Reader, bucket meta.Bucket) (Restore, error) {
		rights, err := access.RightsIn(ctx, r, bucket, s.engine.Now())
		if err != nil {
			return Restore{}, err
		}
		all, err := readRestores(r)
		if err != nil {
			return Restore{}, err
		}
		for _, job := range all {
			if job.ID == ref.ID && job.BucketID == bucket.ID {
				hideUnlisted(rights, &job.Impact)
				return job.Restore, rights.List(job.Prefix)
			}
		}
		return Restore{}, refusal.NotFound.Errorf("the bucket has no restore %d", ref.ID)
	})
}

// restoreStep advances the oldest restore. Its keys and its cursor change together.
func (s *Service) restoreStep(ctx context.Context) (more bool, err error) {
	advance := func(step func(*meta.Tx, *restoreJob) error) error {
		return s.index.Update(ctx, func(tx *meta.Tx) error {
			all, err := readRestores(tx.Reader)
			at := slices.IndexFunc(all, func(j restoreJob) bool { return !j.Done })
			if more = at >= 0; err != nil || !more {
				return err
			}
			if err := step(tx, &all[at]); err != nil {
				return err
			}
			return meta.PutStoreSetting(tx, meta.RestoresSetting, all)
		})
	}
	failure := advance(func(tx *meta.Tx, job *restoreJob) error {
		return s.restoreKeys(engine.WithActor(ctx, job.Actor), tx, job)
	})
	if !engine.IsDamage(failure) && !errors.Is(failure, engine.ErrRestoreNeedsVersioning) && !errors.Is(failure, engine.ErrNoSuchSnapshot) {
		return more, failure
	}
	// Trying again would not help, and would hold up the other restores.
	err = advance(func(_ *meta.Tx, job *restoreJob) error {
		job.finish(failure.Error())
		return nil
	})
	return more, err
}

func (s *Service) restoreKeys(ctx context.Context, tx *meta.Tx, job *restoreJob) error {
	bucket, exists, err := tx.BucketByID(job.BucketID)
	if err != nil {
		return err
	}
	if !exists {
		// A bucket that has been deleted has no keys.
		job.finish("")
		return nil
	}
	planner, err := s.newRestorePlanner(ctx, tx.Reader, bucket, job)
	if err != nil {
		return err
	}
	return planner.advance(job, func(plan *keyPlan) error {
		if !plan.writes() {
			return nil
		}
		// The forecast has what the cleaner removes a moment later too.
		if err := planner.forecaster.addKey(&job.Impact, plan.key, plan.added); err != nil {
			return err
		}
		done, err := s.engine.Reverse(ctx, tx, bucket, plan.key, plan.reversal, &plan.then)
		for _, event := range done {
			if event.Key != plan.key {
				job.Impact.AtOnce.Add(event, nil)
			}
		}
		return err
	})
}
