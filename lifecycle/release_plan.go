package lifecycle

import (
	"context"
	"slices"

	"s3gateway/internal/engine"
	"s3gateway/internal/impact"
	"s3gateway/internal/retention"
	"s3gateway/meta"
)

// PlanSnapshotDeletion says what rules and tiers will remove once a snapshot holds nothing
// any more. It changes nothing.
func (s *Service) PlanSnapshotDeletion(ctx context.Context, bucket meta.BucketName, snapshot meta.Snapshot) (impact.Report, error) {
	return engine.View(ctx, s.engine, func(r meta.Reader) (report impact.Report, err error) {
		held, err := s.newReleaseForecaster(r, engine.Path{Bucket: bucket, Prefix: snapshot.Prefix})
		if err != nil || held.policy.Rules == nil && len(held.policy.Tiers) == 0 {
			return report, err
		}
		freed := *held
		freed.policy.Snapshots = slices.DeleteFunc(slices.Clone(held.policy.Snapshots), func(f retention.Frozen) bool { return f.Number == snapshot.Number })
		heldPruned, freedPruned := held.pruning(), freed.pruning()
		err = held.walkKeys(ctx, func(key meta.Key, history []meta.Version) error {
			without, err := forecastBoth(held, heldPruned, key, history)
			if err != nil {
				return err
			}
			with, err := forecastBoth(&freed, freedPruned, key, history)
			if err != nil {
				return err
			}
			report.AddKey(history, without, with, held.now)
			return nil
		})
		return report, err
	})
}

// PlanUnpin says what rules and tiers will remove once a version is unpinned. It changes nothing.
func (s *Service) PlanUnpin(ctx context.Context, name engine.Name, id meta.VersionID) (impact.Report, error) {
	return engine.View(ctx, s.engine, func(r meta.Reader) (report impact.Report, err error) {
		pinned, err := s.newReleaseForecaster(r, engine.Path{Bucket: name.Bucket, Prefix: name.Key})
		if err != nil {
			return report, err
		}
		history, err := pinned.history(name.Key)
		if err != nil {
			return report, err
		}
		at := slices.IndexFunc(history, func(v meta.Version) bool { return v.ID() == id })
		if at < 0 || !history[at].Pinned {
			return report, nil
		}
		without, err := pinned.key(name.Key, history, forever())
		if err != nil {
			return report, err
		}
		history[at].Pinned = false
		rules := pinned.policy.For(name.Key)
		freed := *pinned
		// The end of a version's last hold applies the limits on counts at once.
		freed.prune = rules.HoldOf(&history[at]) == ""
		freed.unpinned = history[at].Seq
		with, err := freed.key(name.Key, history, forever())
		if err != nil {
			return report, err
		}
		report.AddKey(history, impact.Forecast{Untouched: without}, impact.Forecast{Untouched: with}, freed.now)
		if freed.prune && rules.Folder != nil {
			err = freed.addEvictions(ctx, &report, *rules.Folder, name.Key)
		}
		return report, err
	})
}

// newReleaseForecaster counts with tiers that are suspended too, since they only wait.
func (s *Service) newReleaseForecaster(r meta.Reader, path engine.Path) (*forecaster, error) {
	f, err := s.newForecaster(r, PreviewRequest{Path: path})
	if err != nil {
		return nil, err
	}
	f.policy.TiersSuspended = false
	return f, nil
}

func forecastBoth(untouched, pruned *forecaster, key meta.Key, history []meta.Version) (both impact.Forecast, err error) {
	both.Untouched, err = untouched.key(key, history, forever())
	if err != nil {
		return both, err
	}
	both.Pruned, err = pruned.key(key, history, pruned.now)
	return both, err
}

// addEvictions counts the keys but one that a folder has no room for.
func (f *forecaster) addEvictions(ctx context.Context, report *impact.Report, folder, except meta.Key) error {
	f.scope.Prefix = folder
	return f.walkKeys(ctx, func(key meta.Key, history []meta.Version) error {
		rules := f.policy.For(key)
		if key == except || rules.Folder == nil || *rules.Folder != folder {
			return nil
		}
		surplus, err := f.isSurplus(rules, &history[0])
		if surplus && rules.CanDelete(history) {
			report.AtOnce.Add(retention.Event{Key: key, Version: history[0].ID(), Size: history[0].Size, Step: rules.Eviction(f.now)}, history)
		}
		return err
	})
}
