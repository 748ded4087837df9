package history

import (
	"context"

	"s3gateway/internal/engine"
	"s3gateway/meta"
)

// VersionRequest names one version of a key, as DiffRequest does.
type VersionRequest struct {
	engine.Name
	Version engine.Selector `json:"version"`
	DryRun  bool            `json:"dry_run,omitempty"`
}

// RestoreVersion adds a version that is like an older one, and returns it. A dry run
// returns the older one.
func (s *Service) RestoreVersion(ctx context.Context, req VersionRequest) (Version, error) {
	var v meta.Version
	ref, err := engine.View(ctx, s.engine, func(r meta.Reader) (engine.Ref, error) {
		ref, rights, err := s.locate(ctx, r, req.Name, req.Version)
		if err != nil {
			return ref, err
		}
		target := targetOf(ref)
		ref.WriteGuard = engine.WriteGuardFunc(func(source, added *meta.Version) error { return rights.Restore(target, source, added) })
		v, err = engine.PlanRestore(r, ref)
		return ref, err
	})
	if err == nil && !req.DryRun {
		v, err = s.engine.Restore(ctx, ref)
	}
	return describe(req.Name, &v), err
}

// ArchiveRequest asks to archive a key, or to unarchive it.
type ArchiveRequest struct {
	engine.Name
	Archived bool `json:"archived"`
	DryRun   bool `json:"dry_run,omitempty"`
}

// Archive changes the storage class of a key's current version, and returns that as it is
// then, or with DryRun as it would be.
func (s *Service) Archive(ctx context.Context, req ArchiveRequest) (Version, error) {
	var v meta.Version
	ref, err := engine.View(ctx, s.engine, func(r meta.Reader) (engine.Ref, error) {
		ref, rights, err := s.locate(ctx, r, req.Name, "current")
		if err != nil {
			return ref, err
		}
		ref.WriteGuard = engine.WriteGuardFunc(func(current, changed *meta.Version) error { return rights.Reclassify(req.Key, current, changed) })
		var class meta.StorageClass
		v, class, err = engine.PlanArchive(r, ref, req.Archived)
		v.Class = class
		return ref, err
	})
	if err == nil && !req.DryRun {
		v, err = s.engine.SetArchived(ctx, ref, req.Archived)
	}
	return describe(req.Name, &v), err
}
