package migration

import (
	"cmp"
	"slices"

	"s3gateway/internal/layout"
	"s3gateway/meta"
)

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
	skipFailed    SkipReason = "this migration could not read it"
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
	if failed {
		skip = skipFailed
	} else if slices.ContainsFunc(versions, func(v meta.MigrationVersion) bool { return v.Migration == m.ID }) {
		skip = skipHandled
	}
	return to, skip, err
}
