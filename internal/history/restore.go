package history

import (
	"context"
	"errors"
	"slices"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/internal/refusal"
	"s3gateway/meta"
)

// keptRestores is how many finished restores can still be asked about.
const keptRestores = 32

// RestoreRequest asks to return a path to a past moment.
type RestoreRequest struct {
	engine.Path
	At     time.Time `json:"at"`
	DryRun bool      `json:"dry_run,omitempty"`
}

// Restore is the state of a restore. A dry run has no ID.
type Restore struct {
	ID meta.Seq `json:"id,omitempty"`
	engine.Path
	At   time.Time `json:"at"`
	Done bool      `json:"done"`
	// Failure says why it stopped short.
	Failure string `json:"failure,omitempty"`

	Restored  int64 `json:"restored"`
	Deleted   int64 `json:"deleted"`
	Unchanged int64 `json:"unchanged"`
	// Pruned counts keys that were left alone, as their version of then is gone.
	Pruned     int64      `json:"pruned"`
	PrunedKeys []meta.Key `json:"pruned_keys"`
}

func (r *Restore) count(key meta.Key, reversal engine.Reversal) {
	switch reversal {
	case engine.AsItWas:
		r.Unchanged++
	case engine.BringBack:
		r.Restored++
	case engine.Cover:
		r.Deleted++
	case engine.Unknown:
		if r.Pruned++; len(r.PrunedKeys) < maxNamed {
			r.PrunedKeys = append(r.PrunedKeys, key)
		}
	}
}

// restoreJob is a Restore as it is stored.
type restoreJob struct {
	Restore
	BucketID meta.BucketID
	After    meta.Key
	Actor    meta.Actor
}

func readRestores(r meta.Reader) ([]restoreJob, error) {
	return meta.GetStoreSetting[[]restoreJob](r, meta.RestoresSetting)
}

// StartRestore queues a restore, or with DryRun says what it would do.
func (s *Service) StartRestore(ctx context.Context, req RestoreRequest) (Restore, error) {
	job := restoreJob{Restore: Restore{Path: req.Path, At: req.At}, Actor: engine.ActorOf(ctx)}
	bucket, err := s.engine.Bucket(ctx, req.Bucket)
	switch {
	case err != nil:
		return Restore{}, err
	case req.At.IsZero() || req.At.After(s.engine.Now()):
		return Restore{}, refusal.Invalid.Errorf("a restore needs a time that has passed")
	case bucket.Versioning != meta.VersioningEnabled:
		return Restore{}, engine.ErrRestoreNeedsVersioning
	case req.DryRun:
		err = s.index.View(ctx, func(r meta.Reader) error {
			for job.BucketID = bucket.ID; !job.Done; {
				err := job.advance(r, func(key meta.Key) (engine.Reversal, error) {
					reversal, _, err := engine.JudgeReversal(r, bucket.Object(key), meta.ViewAt(req.At))
					return reversal, err
				})
				if err := errors.Join(err, ctx.Err()); err != nil {
					return err
				}
			}
			return nil
		})
		return job.Restore, err
	}
	job.BucketID = bucket.ID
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
		all, err := readRestores(r)
		for _, job := range all {
			if job.ID == ref.ID && job.BucketID == bucket.ID {
				return job.Restore, nil
			}
		}
		if err == nil {
			err = refusal.NotFound.Errorf("the bucket has no restore %d", ref.ID)
		}
		return Restore{}, err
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
	if !engine.IsDamage(failure) && !errors.Is(failure, engine.ErrRestoreNeedsVersioning) {
		return more, failure
	}
	// Trying again would not help, and would hold up the other restores.
	err = advance(func(_ *meta.Tx, job *restoreJob) error {
		job.Done, job.Failure, job.After = true, failure.Error(), ""
		return nil
	})
	return more, err
}

func (s *Service) restoreKeys(ctx context.Context, tx *meta.Tx, job *restoreJob) error {
	// A bucket that has been deleted has no keys.
	bucket, _, err := tx.BucketByID(job.BucketID)
	if err != nil {
		return err
	}
	return job.advance(tx.Reader, func(key meta.Key) (engine.Reversal, error) {
		return s.engine.Reverse(ctx, tx, bucket, key, meta.ViewAt(job.At))
	})
}

// advance deals with the next keys.
func (job *restoreJob) advance(r meta.Reader, reverse func(meta.Key) (engine.Reversal, error)) error {
	keys, err := r.KeysWithAPast(meta.Scope{Bucket: job.BucketID, Prefix: job.Prefix}, job.After, keysPerStep)
	if err != nil {
		return err
	}
	for _, key := range keys {
		reversal, err := reverse(key)
		if err != nil {
			return err
		}
		job.count(key, reversal)
		job.After = key
	}
	if job.Done = len(keys) < keysPerStep; job.Done {
		job.After = ""
	}
	return nil
}
