package history

import (
	"cmp"
	"context"

	"s3gateway/internal/access"
	"s3gateway/internal/engine"
	"s3gateway/internal/prefixhint"
	"s3gateway/meta"
)

// UndeleteRequest asks to bring back deleted keys.
type UndeleteRequest struct {
	Keys
	DryRun bool `json:"dry_run,omitempty"`
}

// Undeleted counts the keys that came back, and those that the caller may not undelete. It
// names the first of each.
type Undeleted struct {
	Keys          int64      `json:"keys"`
	UndeletedKeys []meta.Key `json:"undeleted_keys"`
	Denied        int64      `json:"denied"`
	DeniedKeys    []meta.Key `json:"denied_keys"`
	// Warnings tell of a prefix that takes more than a folder, or nothing.
	Warnings []string `json:"warnings,omitempty"`
}

// Undelete brings back a deleted key, or all under a prefix that can come back.
func (s *Service) Undelete(ctx context.Context, which Keys) (Undeleted, error) {
	return s.undelete(ctx, which, func(bucket meta.Bucket, keys []meta.Key) (plan undeletion, err error) {
		err = s.update(ctx, bucket.ID, func(tx *meta.Tx, bucket meta.Bucket) error {
			plan, err = s.planUndeletion(ctx, tx.Reader, bucket, keys, which.Recursive)
			if err != nil {
				return err
			}
			for _, key := range plan.allowed {
				if err := s.engine.Undelete(ctx, tx, bucket, key); err != nil {
					return err
				}
			}
			return nil
		})
		return plan, err
	})
}

// PlanUndelete returns what Undelete would, and changes nothing.
func (s *Service) PlanUndelete(ctx context.Context, which Keys) (Undeleted, error) {
	return s.undelete(ctx, which, func(bucket meta.Bucket, keys []meta.Key) (undeletion, error) {
		return engine.View(ctx, s.engine, func(r meta.Reader) (undeletion, error) {
			return s.planUndeletion(ctx, r, bucket, keys, which.Recursive)
		})
	})
}

func (s *Service) undelete(ctx context.Context, which Keys, step func(meta.Bucket, []meta.Key) (undeletion, error)) (done Undeleted, err error) {
	bucket, err := s.engine.Bucket(ctx, which.Bucket)
	if err != nil {
		return done, err
	}
	var denial error
	neighbours := prefixhint.Neighbours{Prefix: which.Key}
	err = s.eachBatch(ctx, bucket, which, func(keys []meta.Key) error {
		batch, err := step(bucket, keys)
		if err != nil {
			return err
		}
		done.Keys += int64(len(batch.allowed))
		done.UndeletedKeys = appendNamed(done.UndeletedKeys, batch.allowed...)
		done.Denied += int64(len(batch.denied))
		done.DeniedKeys = appendNamed(done.DeniedKeys, batch.denied...)
		denial = cmp.Or(denial, batch.denial)
		for _, key := range batch.allowed {
			neighbours.Add(key)
		}
		return nil
	})
	done.Warnings = neighbours.Warnings()
	if err != nil || done.Keys > 0 {
		return done, err
	}
	if denial != nil {
		return done, denial
	}
	done.Warnings, err = engine.View(ctx, s.engine, func(r meta.Reader) ([]string, error) { return prefixhint.Warnings(r, bucket, which.Key) })
	return done, err
}

// undeletion is the plan for a batch of keys.
type undeletion struct {
	allowed, denied []meta.Key
	// denial is the reason for the first that is denied.
	denial error
}

func (s *Service) planUndeletion(ctx context.Context, r meta.Reader, bucket meta.Bucket, keys []meta.Key, recursive bool) (plan undeletion, err error) {
	rights, err := access.RightsIn(ctx, r, bucket, s.engine.Now())
	if err != nil {
		return plan, err
	}
	for _, key := range keys {
		err := checkUndelete(r, rights, bucket.Object(key))
		switch {
		case err == nil:
			plan.allowed = append(plan.allowed, key)
		case access.IsDenied(err):
			plan.denied = append(plan.denied, key)
			plan.denial = cmp.Or(plan.denial, err)
		case !recursive || !engine.IsNotUndeletable(err):
			return plan, err
		}
	}
	return plan, nil
}

func checkUndelete(r meta.Reader, rights access.Rights, o meta.Object) error {
	markers, err := engine.PlanUndelete(r, o)
	if err != nil {
		return err
	}
	for _, id := range markers {
		if err := rights.Delete(o.Key, id); err != nil {
			return err
		}
	}
	return nil
}
