package migration

import (
	"cmp"
	"slices"

	"s3gateway/internal/engine"
	"s3gateway/internal/layout"
	"s3gateway/internal/refusal"
	"s3gateway/meta"
)

const (
	// DefaultRate leaves most of a small machine to its clients.
	DefaultRate    = 50 << 20
	defaultWorkers = 4
	maxWorkers     = 64
)

// Goal says what a migration changes. What it leaves out stays as it is for each
// object. With nothing at all, the goal is what the server gives new objects.
type Goal struct {
	Format  layout.Format      `json:"to_format,omitempty"`
	Backend layout.BackendName `json:"to_backend,omitempty"`
	// From limits the migration to objects with bytes on this back end.
	From layout.BackendName `json:"from_backend,omitempty"`
	// Rekey also rewrites objects that an older master key protects.
	Rekey bool `json:"rekey,omitempty"`
}

// Request describes a migration.
type Request struct {
	engine.Path
	Goal
	// Rate is in bytes a second. Nil means DefaultRate, and zero no limit.
	Rate    *int64 `json:"rate,omitempty"`
	Workers int    `json:"workers,omitempty"`
}

func goalOf(m meta.Migration) Goal {
	return Goal{m.Goal.To.Format, m.Goal.To.Backend, m.Goal.From, m.Goal.Rekey}
}

func pathOf(m meta.Migration) engine.Path {
	return engine.Path{Bucket: m.Bucket, Prefix: m.Scope.Prefix}
}

func checkRate(rate *int64) error {
	if rate != nil && *rate != 0 && *rate < 1<<10 {
		return refusal.Invalid.Errorf("the rate must be at least 1 KiB a second, or 0 for no limit")
	}
	return nil
}

// draft checks a request, and returns the record that it would have.
func (s *Service) draft(r meta.Reader, req Request) (m meta.Migration, err error) {
	to := meta.Placement{Format: req.Format, Backend: req.Backend}
	if req.Goal == (Goal{}) {
		to = s.engine.Placement()
	}
	if err := to.Format.Validate(); err != nil && to.Format != 0 {
		return m, refusal.Invalid.Errorf("%v", err)
	}
	for _, name := range []layout.BackendName{to.Backend, req.From} {
		if err == nil && name != "" {
			err = s.engine.CheckBackend(r, name)
		}
	}
	switch {
	case err != nil:
		return m, err
	case to == meta.Placement{} && !req.Rekey:
		return m, refusal.Invalid.Errorf("say where the objects of back end %q should go", req.From)
	case req.Rekey && to.Format != 0 && !to.Format.Encrypts():
		return m, refusal.Invalid.Errorf("format %d is not encrypted, so it has no key to change", to.Format)
	case req.Workers < 0 || req.Workers > maxWorkers:
		return m, refusal.Invalid.Errorf("the number of workers must be from 1 to %d", maxWorkers)
	}
	m = meta.Migration{
		State: meta.MigrationRunning, Bucket: req.Bucket, Pass: 1,
		Goal:    meta.MigrationGoal{To: to, From: req.From, Rekey: req.Rekey},
		Rate:    *cmp.Or(req.Rate, new(int64(DefaultRate))),
		Workers: cmp.Or(req.Workers, defaultWorkers),
	}
	if m.Scope, err = req.Scope(r); err != nil {
		return m, err
	}
	return m, checkRate(req.Rate)
}

// SkipReason says why a migration leaves something alone.
type SkipReason string

// The reasons to skip.
const (
	skipDone      SkipReason = "already stored as asked"
	skipElsewhere SkipReason = "not on the back end that is being drained"
	skipShared    SkipReason = "shares its bytes with a version that is counted"
	skipMarker    SkipReason = "delete marker, which has no content"
	skipUpload    SkipReason = "part of an unfinished upload"
	skipClass     SkipReason = "its storage class decides how it is stored"
	skipPromised  SkipReason = "a client asked for it to be encrypted"
	skipHandled   SkipReason = "this migration has dealt with it"
)

// judge decides what a goal means for some segments. The plan and the run both
// ask it, so they cannot disagree.
func judge(goal meta.MigrationGoal, active layout.KeyID, segments ...layout.Segment) (to meta.Placement, skip SkipReason) {
	if goal.From != "" && !slices.ContainsFunc(segments, func(s layout.Segment) bool { return s.Pack.Backend == goal.From }) {
		return to, skipElsewhere
	}
	skip = skipDone
	// Parts may differ. The highest format is kept, which never drops encryption.
	var highest layout.Format
	for _, s := range segments {
		highest = max(highest, s.Format)
		if s.Format != cmp.Or(goal.To.Format, s.Format) || s.Pack.Backend != cmp.Or(goal.To.Backend, s.Pack.Backend) ||
			goal.Rekey && s.Format.Encrypts() && s.Key.Master != active {
			skip = ""
		}
	}
	return meta.Placement{Format: cmp.Or(goal.To.Format, highest), Backend: cmp.Or(goal.To.Backend, segments[0].Pack.Backend)}, skip
}

// decide is judge for a version's blob. A migration deals with each blob once: it
// does not try a damaged one again, or redo one that was rolled back.
func (s *Service) decide(r meta.Reader, m meta.Migration, version *meta.Version, b meta.Blob) (meta.Placement, SkipReason, error) {
	// What a storage class fixes stays, except that a disk can always be drained.
	goal, fixed, id := m.Goal, s.engine.ClassPlacement(version.Class), version.Blob
	if fixed.Format != 0 && fixed.Format != goal.To.Format {
		goal.To.Format = 0
	}
	if fixed.Backend != "" && fixed.Backend != goal.To.Backend && goal.From == "" {
		goal.To.Backend = ""
	}
	kept := skipClass
	if goal.To.Format != 0 && !b.Promise.Allows(goal.To.Format) {
		goal.To.Format, kept = 0, skipPromised
	}
	to, skip := judge(goal, s.engine.ActiveKey(), b.Layout.Segments...)
	if skip == skipDone && goal != m.Goal {
		skip = kept
	}
	if skip != "" || m.ID == 0 {
		return to, skip, nil
	}
	versions, err := r.MigrationVersions(id, b)
	if err != nil {
		return to, "", err
	}
	failed, err := r.HasNote(m.ID, meta.CopyFailed, id)
	if failed || slices.ContainsFunc(versions, func(v meta.MigrationVersion) bool { return v.Migration == m.ID }) {
		skip = skipHandled
	}
	return to, skip, err
}
