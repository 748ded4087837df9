package migration

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"s3gateway/internal/engine"
	"s3gateway/meta"
)

// Freeing a plain copy does not take its bytes off the disk while others share its pack. So the
// cleanup of a migration that encrypts ends by rewriting those packs.

// countedPacks bounds how many packs to erase a Status counts.
const countedPacks = 10_000

// eraseStep finishes the automatic cleanups. It waits for the end of each, or else a pack would
// be rewritten once for every copy in it.
func (s *Service) eraseStep(ctx context.Context) (more bool, failure error) {
	ready, err := engine.View(ctx, s.engine, readyToErase)
	if err != nil {
		return false, err
	}
	for _, id := range ready {
		worked, err := s.engine.ErasePlainPack(ctx, id, s.cleanLimit.Wait)
		if err != nil && !errors.Is(err, engine.ErrStillRead) {
			failure = errors.Join(failure, fmt.Errorf("migration %v: %w", id, err))
		}
		more = more || worked
	}
	return more, failure
}

func readyToErase(r meta.Reader) (ready []meta.MigrationID, err error) {
	all, err := r.MigrationsWithPacksToErase()
	if err != nil {
		return nil, err
	}
	for _, id := range all {
		usage, err := r.MigrationUsage(id)
		if err != nil {
			return nil, err
		}
		if usage.Kept.Count <= usage.Failures[meta.CleanupFailed] {
			ready = append(ready, id)
		}
	}
	return ready, nil
}

// eraseForSweep is the end of a cleanup that somebody waits for. It waits for readers. Any other
// failure ends the sweep, and leaves its packs in the Status and to the job.
func (s *Service) eraseForSweep(ctx context.Context, id meta.MigrationID) (done bool, err error) {
	more, err := s.engine.ErasePlainPack(ctx, id, nil)
	switch {
	case errors.Is(err, engine.ErrStillRead), ctx.Err() != nil:
		return false, errors.Join(err, ctx.Err())
	case err != nil:
		s.opts.Log.Error("plain bytes of what a migration encrypted are still on the disk", "id", id, "error", err)
		return true, nil
	}
	return !more, nil
}

// outOfReach describes packs that the cleanup of some migrations cannot erase, if any of those encrypts.
func (s *Service) outOfReach(ctx context.Context, ids []meta.MigrationID) (string, error) {
	all, err := engine.View(ctx, s.engine, meta.Reader.Migrations)
	if err != nil {
		return "", err
	}
	if !slices.ContainsFunc(all, func(m meta.Migration) bool { return m.Goal.To.Format.Encrypts() && slices.Contains(ids, m.ID) }) {
		return "", nil
	}
	err = s.engine.RequireNoStrayPacks(ctx)
	if stray, found := errors.AsType[*engine.StrayPacksError](err); found {
		return "plain bytes may be left: " + stray.Error(), nil
	}
	return "", err
}
