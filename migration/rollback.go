package migration

import (
	"context"
	"slices"

	"s3gateway/internal/engine"
	"s3gateway/internal/layout"
	"s3gateway/internal/refusal"
	"s3gateway/meta"
)

// RollbackRequest asks to undo a migration.
type RollbackRequest struct {
	// Object, if set, limits the rollback to the versions of one key.
	Object *engine.Name `json:"object,omitempty"`
	DryRun bool         `json:"dry_run,omitempty"`
}

// Rollback says what a rollback covers.
type Rollback struct {
	// Restore counts the old layouts that are still kept, and their stored bytes.
	Restore meta.Amount `json:"restore"`
	// Cleaned counts those for which it is too late.
	Cleaned int64 `json:"cleaned"`
	// Decrypted counts those of Restore that are plain, where the migration had encrypted them.
	Decrypted int64 `json:"decrypted"`
	// Failures is set after the rollback of one object, which ends with the call.
	Failures []Failure `json:"failures"`
}

// Rollback swaps a migration's old layouts back in. It copies nothing, and
// touches no version, so it undoes no client's write. A whole migration is
// stopped first, and is rolled back when its Status is no longer Sweeping.
func (s *Service) Rollback(ctx context.Context, id meta.MigrationID, req RollbackRequest) (plan Rollback, err error) {
	if req.Object != nil {
		return s.rollBackObject(ctx, id, req)
	}
	var decrypted int64
	err = s.index.View(ctx, func(r meta.Reader) error {
		return r.WalkKept(id, 0, func(v meta.MigrationVersion) error {
			if rollbackDecrypts(v) {
				decrypted++
			}
			return ctx.Err()
		})
	})
	if err != nil {
		return plan, err
	}
	err = s.change(ctx, id, func(tx *meta.Tx, m *meta.Migration) error {
		usage, err := tx.MigrationUsage(id)
		plan = Rollback{Restore: usage.Kept, Cleaned: usage.Cleaned, Decrypted: decrypted}
		switch {
		case err != nil:
			return err
		case usage.Kept.Count == 0 && usage.Cleaned > 0:
			return refusal.Conflict.Errorf("migration %v has been cleaned up, so nothing is left to roll back to: start a migration the other way", id)
		case req.DryRun || m.State == meta.MigrationRollingBack:
			return nil
		}
		m.State = meta.MigrationRollingBack
		return requestSweep(tx, m, true)
	})
	if err == nil && !req.DryRun {
		s.opts.Log.Info("migration rolling back", "id", id)
		s.interrupt(id)
		s.sweepBell.Ring()
	}
	return plan, err
}

func rollbackDecrypts(v meta.MigrationVersion) bool {
	return v.To.Format.Encrypts() && slices.ContainsFunc(v.Layout.Segments, func(s layout.Segment) bool { return !s.Format.Encrypts() })
}

func (s *Service) rollBackObject(ctx context.Context, id meta.MigrationID, req RollbackRequest) (plan Rollback, err error) {
	var m meta.Migration
	var kept []meta.MigrationVersion
	err = s.index.View(ctx, func(r meta.Reader) (err error) {
		if m, err = find(r, id); err != nil {
			return err
		}
		seen := make(map[layout.BlobID]bool)
		return walkObject(r, *req.Object, func(version meta.Version, _ meta.Blob, versions []meta.MigrationVersion) {
			for _, v := range versions {
				switch {
				case v.Migration != id || seen[version.Blob]:
				case v.State == meta.Kept:
					kept = append(kept, v)
					plan.Restore.Add(v.Layout.StoredSize())
					if rollbackDecrypts(v) {
						plan.Decrypted++
					}
				case v.State == meta.Cleaned:
					plan.Cleaned++
				}
			}
			seen[version.Blob] = true
		})
	})
	if err == nil && len(kept) == 0 {
		err = refusal.Conflict.Errorf("migration %v keeps nothing of %v to roll back to", id, req.Object)
	}
	if err != nil || req.DryRun {
		return plan, err
	}
	for batch := range slices.Chunk(kept, blobsPerStep) {
		result, err := s.settle(ctx, m, meta.RollbackFailed, batch, nil)
		if err != nil {
			return plan, err
		}
		if plan.Failures = append(plan.Failures, failuresOf(result.notes)...); int(result.settled)+len(result.notes) < len(batch) {
			return plan, refusal.Conflict.Errorf("%v changed while it was rolled back: look at its versions, and try again", req.Object)
		}
	}
	return plan, nil
}
