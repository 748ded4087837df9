package engine

import (
	"cmp"
	"maps"
	"slices"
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
	ManualCleanup  bool          `json:"manual_cleanup,omitempty"`
}

// MigrationGrace returns how long migration versions are kept.
func (e *Engine) MigrationGrace() time.Duration { return e.defaults.Load().MigrationGrace }

// CleansUpMigrations reports whether migration versions are freed when their grace period ends.
func (e *Engine) CleansUpMigrations() bool { return !e.defaults.Load().ManualCleanup }

// withOptions returns d, except where the server has been given an option.
func (d defaults) withOptions(opts *Options) *defaults {
	d.Format = cmp.Or(opts.Format, d.Format)
	if opts.MigrationGrace != nil {
		d.MigrationGrace = *opts.MigrationGrace
	}
	if opts.MigrationAutoCleanup != nil {
		d.ManualCleanup = !*opts.MigrationAutoCleanup
	}
	return &d
}

func readDefaults(r meta.Reader) (defaults, error) {
	return meta.GetStoreSetting[defaults](r, meta.DefaultsSetting)
}

func (e *Engine) loadDefaults(r meta.Reader) error {
	remembered, err := readDefaults(r)
	if err != nil {
		return err
	}
	if remembered == (defaults{}) {
		if remembered, err = e.guessDefaults(r); err != nil {
			return err
		}
	}
	now := remembered.withOptions(&e.opts)
	e.defaults.Store(now)
	if e.opts.ReadOnly {
		return nil
	}
	if remembered.Format.Encrypts() && !now.Format.Encrypts() {
		e.opts.Log.Warn("--format lowers the store's format: new objects are no longer encrypted, also at later starts",
			"was", remembered.Format, "now", now.Format)
	}
	migrations, err := r.Migrations()
	grace := units.Duration(now.MigrationGrace).String()
	switch {
	case now.MigrationGrace < remembered.MigrationGrace && (len(migrations) > 0 || remembered.MigrationGrace != DefaultMigrationGrace):
		e.opts.Log.Warn("--migration-grace lowers the store's grace period: what migrations keep for a rollback is freed sooner, also at later starts",
			"was", units.Duration(remembered.MigrationGrace).String(), "now", grace)
	case now.MigrationGrace < DefaultMigrationGrace && e.opts.MigrationGrace == nil:
		e.opts.Log.Warn("the store remembers a short grace period for migrations, which --migration-grace raises", "grace", grace)
	}
	// A check reports a damaged record, which must not keep the store closed.
	if IsDamage(err) {
		return nil
	}
	return err
}

// followDefaults takes up what another gateway on the index has been started with.
func (e *Engine) followDefaults(remembered defaults) {
	if remembered == (defaults{}) {
		return
	}
	now := remembered.withOptions(&e.opts)
	if before := e.defaults.Swap(now); *before != *now {
		e.opts.Log.Info("another gateway has changed the store's settings", "format", now.Format, "migration_grace", units.Duration(now.MigrationGrace).String())
	}
}

// rememberDefaults writes only this server's own options over what the store has.
func (e *Engine) rememberDefaults(tx *meta.Tx) error {
	remembered, err := readDefaults(tx.Reader)
	if err != nil {
		return err
	}
	now := *cmp.Or(remembered, *e.defaults.Load()).withOptions(&e.opts)
	if now == remembered {
		return nil
	}
	return meta.PutStoreSetting(tx, meta.DefaultsSetting, now)
}

// guessDefaults is for a new store, and for one of a release that remembered nothing.
func (e *Engine) guessDefaults(r meta.Reader) (defaults, error) {
	guess := defaults{Format: DefaultFormat, MigrationGrace: DefaultMigrationGrace}
	encrypts, err := operatorHasEncrypted(r)
	// A damaged record must not keep the store closed, and to encrypt is the safe guess.
	if err != nil && !IsDamage(err) {
		return guess, err
	}
	if encrypts || err != nil {
		guess.Format = layout.Encrypted
	}
	if guess.Format.Encrypts() && e.opts.Format == 0 && !e.opts.ReadOnly {
		e.opts.Log.Warn("the store has encrypted objects and does not remember its format, so new objects are encrypted too; --format changes that")
	}
	migrations, err := r.Migrations()
	if err != nil && !IsDamage(err) {
		return guess, err
	}
	if len(migrations) > 0 && e.opts.MigrationGrace == nil && !e.opts.ReadOnly {
		e.opts.Log.Warn("the store has migrations and does not remember their grace period, so it gets the default: "+
			"if it ran with a longer one, restart with --migration-grace before what is kept for a rollback is freed",
			"grace", units.Duration(guess.MigrationGrace).String())
	}
	return guess, nil
}

// operatorHasEncrypted looks for a version that is encrypted although neither its client nor
// its storage class asked for that.
func operatorHasEncrypted(r meta.Reader) (found bool, err error) {
	placements, err := r.Placements()
	if err != nil {
		return false, err
	}
	if !slices.ContainsFunc(slices.Collect(maps.Keys(placements)), func(p meta.Placement) bool { return p.Format.Encrypts() }) {
		return false, nil
	}
	err = r.WalkVersions(meta.Scope{}, meta.Cursor{}, func(_ meta.Object, v meta.Version) error {
		if v.Marker || v.Class != meta.Standard || v.Secrecy.Encryption != meta.NoEncryption {
			return nil
		}
		b, err := r.Blob(v.Blob)
		if err != nil {
			return err
		}
		// A copy may share the blob of a version that asked.
		found = b.Promise.Encryption == meta.NoEncryption && meta.PlacementOf(b.Layout).Format.Encrypts()
		if found {
			return meta.ErrStop
		}
		return nil
	})
	return found, err
}
