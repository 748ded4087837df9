package engine

import (
	"time"

	"s3gateway/internal/layout"
	"s3gateway/internal/units"
	"s3gateway/meta"
)

// What a store has until an operator says otherwise.
const (
	DefaultFormat         = layout.Compressed
	DefaultMigrationGrace = 7 * units.Day
)

// defaults are the options that a store remembers, because a start without them would write
// plain objects, or free what is kept for a rollback.
type defaults struct {
	Format         layout.Format `json:"format"`
	MigrationGrace time.Duration `json:"migration_grace_ns"`
}

// MigrationGrace returns how long migration versions are kept.
func (e *Engine) MigrationGrace() time.Duration { return e.defaults.MigrationGrace }

// loadDefaults takes what the store remembers, except where an option is given.
func (e *Engine) loadDefaults(r meta.Reader) error {
	remembered, err := meta.GetStoreSetting[defaults](r, meta.DefaultsSetting)
	if err != nil {
		return err
	}
	known := remembered != defaults{}
	if !known {
		remembered.MigrationGrace = DefaultMigrationGrace
		if remembered.Format, err = formatInUse(r); err != nil {
			return err
		}
	}
	e.defaults = remembered
	if e.opts.Format != 0 {
		e.defaults.Format = e.opts.Format
	}
	if e.opts.MigrationGrace != nil {
		e.defaults.MigrationGrace = *e.opts.MigrationGrace
	}
	e.target.Format = e.defaults.Format
	if e.opts.ReadOnly {
		return nil
	}
	if remembered.Format.Encrypts() && !e.defaults.Format.Encrypts() {
		e.opts.Log.Warn("--format lowers the store's format: new objects are no longer encrypted, also at later starts",
			"was", remembered.Format, "now", e.defaults.Format)
	}
	if e.opts.MigrationGrace == nil && remembered.MigrationGrace < DefaultMigrationGrace {
		e.opts.Log.Warn("the store remembers a short grace period for migrations, which --migration-grace raises",
			"grace", units.Duration(remembered.MigrationGrace).String())
	}
	if known && e.defaults.MigrationGrace < remembered.MigrationGrace {
		e.opts.Log.Warn("--migration-grace lowers the store's grace period: what migrations keep for a rollback is freed sooner, also at later starts",
			"was", units.Duration(remembered.MigrationGrace).String(), "now", units.Duration(e.defaults.MigrationGrace).String())
	}
	return nil
}

func (e *Engine) rememberDefaults(tx *meta.Tx) error {
	remembered, err := meta.GetStoreSetting[defaults](tx.Reader, meta.DefaultsSetting)
	if err != nil || remembered == e.defaults {
		return err
	}
	return meta.PutStoreSetting(tx, meta.DefaultsSetting, e.defaults)
}

// formatInUse is for a store of a release that remembered nothing. It goes on encrypting if the
// last version whose format was the operator's choice is encrypted.
func formatInUse(r meta.Reader) (layout.Format, error) {
	placements, err := r.Placements()
	if err != nil {
		return 0, err
	}
	encrypted := false
	for placement := range placements {
		encrypted = encrypted || placement.Format.Encrypts()
	}
	if !encrypted {
		return DefaultFormat, nil
	}
	var last meta.Version
	err = r.WalkVersions(meta.Scope{}, meta.Cursor{}, func(_ meta.Object, v meta.Version) error {
		if !v.Marker && v.Seq > last.Seq && v.Class == meta.Standard && v.Secrecy.Encryption == meta.NoEncryption {
			last = v
		}
		return nil
	})
	var b meta.Blob
	if err == nil && last.Seq != 0 {
		b, err = r.Blob(last.Blob)
	}
	switch {
	case IsDamage(err):
		// A damaged record must not keep the store closed, and this is the safe guess.
		return layout.Encrypted, nil
	case err != nil:
		return 0, err
	case last.Seq != 0 && meta.PlacementOf(b.Layout).Format.Encrypts():
		return layout.Encrypted, nil
	}
	return DefaultFormat, nil
}
