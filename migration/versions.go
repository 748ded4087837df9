package migration

import (
	"context"
	"slices"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/internal/layout"
	"s3gateway/internal/refusal"
	"s3gateway/meta"
)

// Version is a user version or a migration version of an object.
type Version struct {
	// Kind is "user", "delete-marker" or "migration".
	Kind VersionKind    `json:"kind"`
	ID   meta.VersionID `json:"id"`
	// Time is when it was written, or for a migration version when it was replaced.
	Time        time.Time          `json:"time"`
	Number      meta.VersionNumber `json:"number,omitzero"`
	Size        int64              `json:"size"`
	StoredBytes int64              `json:"stored_bytes"`
	Format      layout.Format      `json:"format,omitzero"`
	Backend     layout.BackendName `json:"backend,omitzero"`

	// The rest is set for a migration version, which follows its user version.
	Migration meta.MigrationID           `json:"migration,omitzero"`
	Of        meta.VersionID             `json:"of_version,omitzero"`
	ToFormat  layout.Format              `json:"to_format,omitzero"`
	ToBackend layout.BackendName         `json:"to_backend,omitzero"`
	State     meta.MigrationVersionState `json:"state,omitzero"`
	KeptUntil time.Time                  `json:"kept_until,omitzero"`
	EndedAt   time.Time                  `json:"ended_at,omitzero"`
}

// VersionKind tells the kinds of Version apart.
type VersionKind string

// The kinds of Version.
const (
	UserVersion      VersionKind = "user"
	DeleteMarker     VersionKind = "delete-marker"
	MigrationVersion VersionKind = "migration"
)

// Versions lists an object's user and migration versions, newest first.
func (s *Service) Versions(ctx context.Context, name engine.Name) (all []Version, err error) {
	err = s.index.View(ctx, func(r meta.Reader) error {
		return walkObject(r, name, func(v meta.Version, b meta.Blob, versions []meta.MigrationVersion) {
			if v.Marker {
				all = append(all, Version{Kind: DeleteMarker, ID: v.ID(), Time: v.Modified})
				return
			}
			at := meta.PlacementOf(b.Layout)
			all = append(all, Version{
				Kind: UserVersion, ID: v.ID(), Time: v.Modified, Number: v.Number,
				Size: v.Size, StoredBytes: b.Layout.StoredSize(), Format: at.Format, Backend: at.Backend,
			})
			for _, m := range slices.Backward(versions) {
				all = append(all, s.describe(v, m))
			}
		})
	})
	return all, err
}

func (s *Service) describe(of meta.Version, m meta.MigrationVersion) Version {
	v := Version{
		Kind: MigrationVersion, ID: m.ID(), Time: m.Completed, Size: of.Size, StoredBytes: m.Layout.StoredSize(),
		Format: m.From.Format, Backend: m.From.Backend, ToFormat: m.To.Format, ToBackend: m.To.Backend,
		Migration: m.Migration, Of: of.ID(), State: m.State, EndedAt: m.Ended,
	}
	if m.State == meta.Kept {
		v.KeptUntil = m.Completed.Add(s.grace())
	}
	return v
}

// walkObject calls fn for each version of a key, with its storage.
func walkObject(r meta.Reader, name engine.Name, fn func(meta.Version, meta.Blob, []meta.MigrationVersion)) error {
	o, err := name.Object(r)
	if err != nil {
		return err
	}
	found := false
	err = r.WalkHistory(o, func(v meta.Version) (err error) {
		var b meta.Blob
		if found = true; !v.Marker {
			if b, err = r.Blob(v.Blob); err != nil {
				return err
			}
		}
		versions, err := r.MigrationVersions(v.Blob, b)
		fn(v, b, versions)
		return err
	})
	if err == nil && !found {
		return refusal.NotFound.Errorf("%v has no versions", name)
	}
	return err
}
