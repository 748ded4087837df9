package history

import (
	"context"

	"s3gateway/internal/access"
	"s3gateway/internal/engine"
	"s3gateway/internal/impact"
	"s3gateway/meta"
)

// VersionRequest names one version of a key, as DiffRequest does.
type VersionRequest struct {
	engine.Name
	Version engine.Selector `json:"version"`
	DryRun  bool            `json:"dry_run,omitempty"`
}

// RestoredVersion is the version that a restore added, or after a dry run its source.
type RestoredVersion struct {
	Version
	// Narrowed says that the new version lacks some access that its source or the version
	// before it gives.
	Narrowed bool          `json:"narrowed,omitempty"`
	Impact   impact.Report `json:"impact,omitzero"`
}

// RestoreVersion adds a version that is like an older one.
func (s *Service) RestoreVersion(ctx context.Context, req VersionRequest) (RestoredVersion, error) {
	var result RestoredVersion
	ref, err := engine.View(ctx, s.engine, func(r meta.Reader) (engine.Ref, error) {
		ref, rights, err := s.locate(ctx, r, req.Name, req.Version)
		if err != nil {
			return ref, err
		}
		target := targetOf(ref)
		ref.WriteGuard = engine.WriteGuardFunc(func(source, added *meta.Version) error { return rights.Restore(target, source, added) })
		result, err = s.planVersion(r, ref, rights)
		return ref, err
	})
	if err != nil || req.DryRun {
		return result, err
	}
	added, err := s.engine.Restore(ctx, ref)
	result.Version = describe(req.Name, &added)
	return result, err
}

func (s *Service) planVersion(r meta.Reader, ref engine.Ref, rights access.Rights) (plan RestoredVersion, err error) {
	source, err := engine.PlanRestore(r, ref)
	if err != nil {
		return plan, err
	}
	restoration, err := engine.Restored(r, ref.Bucket.Object(ref.Key), &source)
	if err != nil {
		return plan, err
	}
	plan.Version = describe(engine.Name{Bucket: ref.Bucket.Name, Key: ref.Key}, &source)
	plan.Narrowed = restoration.Narrows && rights.HasACLs()
	forecaster, err := s.newWriteForecaster(r, ref.Bucket)
	if err != nil {
		return plan, err
	}
	if err := forecaster.add(&plan.Impact, ref.Key, restoration.Added); err != nil {
		return plan, err
	}
	hideUnlisted(rights, &plan.Impact)
	return plan, nil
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
