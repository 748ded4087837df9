package migration

import (
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"

	"s3gateway/internal/engine"
	"s3gateway/internal/layout"
	"s3gateway/internal/refusal"
	"s3gateway/meta"
)

const (
	// indexBytesPerBlob is a generous size for a migration version's records.
	indexBytesPerBlob = 512
	// archiveSamples keeps a plan quick, as the strongest zstd is not.
	archiveSamples = 8
)

// Plan says what a migration would do.
type Plan struct {
	engine.Path
	Goal
	// Present is all that is in the path now.
	Present []Group `json:"present"`
	// Migrate counts the blobs that would be rewritten, and their content. A delta
	// counts with its own size.
	Migrate meta.Amount `json:"migrate"`
	Skipped []Skipped   `json:"skipped"`
	// StoredBytes is what those blobs take now. EstimatedBytes is what they would
	// take, and so is the extra space in use during the grace period.
	StoredBytes     int64   `json:"stored_bytes"`
	EstimatedBytes  int64   `json:"estimated_bytes"`
	EstimatedSaving int64   `json:"estimated_saving_bytes"`
	Space           []Space `json:"space"`
	Fits            bool    `json:"fits"`
	// Decrypts says that some objects would no longer be encrypted, and Decrypted counts their versions.
	Decrypts  bool  `json:"decrypts"`
	Decrypted int64 `json:"decrypted_versions"`
	// Warnings are things that the operator may not have meant.
	Warnings []string `json:"warnings"`
}

// Group counts the versions in one format on one back end.
type Group struct {
	Format      layout.Format      `json:"format"`
	Backend     layout.BackendName `json:"backend"`
	Versions    int64              `json:"versions"`
	Bytes       int64              `json:"bytes"`
	StoredBytes int64              `json:"stored_bytes"`
}

// Skipped counts what is left alone for one reason.
type Skipped struct {
	Reason SkipReason `json:"reason"`
	meta.Amount
}

// Space compares what a back end needs, with a margin, to what it has.
type Space struct {
	Backend layout.BackendName `json:"backend"`
	Needed  int64              `json:"needed_bytes"`
	// Free is nil if the back end cannot tell.
	Free *int64 `json:"free_bytes"`
}

func (s Space) fits() bool { return s.Free == nil || s.Needed <= *s.Free }

// Plan surveys a migration, and changes nothing.
func (s *Service) Plan(ctx context.Context, req Request) (Plan, error) {
	_, plan, err := s.plan(ctx, req)
	return plan, err
}

func (s *Service) plan(ctx context.Context, req Request) (m meta.Migration, plan Plan, err error) {
	v, err := engine.View(ctx, s.engine, func(r meta.Reader) (_ *survey, err error) {
		if m, err = s.draft(r, req); err != nil {
			return nil, err
		}
		return s.survey(ctx, r, m)
	})
	if err != nil {
		return m, plan, err
	}
	if v.empty && req.Prefix != "" {
		return m, plan, refusal.NotFound.Errorf("no key begins with %s: a path is a bucket and the exact start of its keys", req.Label())
	}
	plan = Plan{
		Path: req.Path, Goal: goalOf(m), Migrate: v.pending, StoredBytes: v.pendingStored, Fits: true,
		Decrypts: v.decrypted > 0, Decrypted: v.decrypted, Warnings: slices.Concat(v.warnings(m), s.targetWarnings(m)),
	}
	for _, p := range slices.SortedFunc(maps.Keys(v.groups), meta.Placement.Compare) {
		plan.Present = append(plan.Present, v.groups[p])
	}
	for _, reason := range slices.Sorted(maps.Keys(v.skipped)) {
		plan.Skipped = append(plan.Skipped, Skipped{reason, v.skipped[reason]})
	}
	plan.EstimatedBytes = int64(s.sampleRatio(ctx, &v.sampler) * v.sampler.total)
	// This is counted and not sampled, or one tiny blob in the sample would inflate the whole.
	for format, blobs := range v.formats {
		plan.EstimatedBytes += blobs * s.engine.FixedCost(format)
	}
	plan.EstimatedSaving = plan.StoredBytes - plan.EstimatedBytes
	for _, name := range slices.Sorted(maps.Keys(v.arriving)) {
		arriving := v.arriving[name]
		share := float64(arriving.Bytes+1) / float64(v.pending.Bytes+1)
		// A tenth more, since the estimate comes from a sample.
		space := Space{Backend: name, Needed: int64(1.1*share*float64(plan.EstimatedBytes)) + arriving.Count*indexBytesPerBlob}
		if free, known := s.engine.FreeSpace(name); known {
			space.Free = &free
		}
		plan.Space, plan.Fits = append(plan.Space, space), plan.Fits && space.fits()
	}
	return m, plan, ctx.Err()
}

// sampleRatio returns the stored bytes that a byte of content is expected to take.
func (s *Service) sampleRatio(ctx context.Context, sampled *sampler) float64 {
	var sum, count float64
	for _, slot := range sampled.slots {
		if slot.format == layout.Archive && count >= archiveSamples {
			break
		}
		// A blob that is gone or damaged says nothing of the others.
		if b, err := s.engine.HoldBlob(ctx, slot.blob); err == nil {
			if ratio, err := b.Sample(ctx, slot.format, rand.Float64()); err == nil {
				sum, count = sum+ratio, count+1
			}
			b.Close()
		}
	}
	if count == 0 {
		return 1
	}
	return sum / count
}

// damageAdvice is the next step for versions that cannot be read.
const damageAdvice = "`gateway check --read-data` names it all, and repairs what it can"

func (v *survey) warnings(m meta.Migration) (warnings []string) {
	objects := func(n int64) string {
		if n == 1 {
			return "1 object"
		}
		return fmt.Sprint(n, " objects")
	}
	if v.decrypted > 0 {
		warnings = append(warnings, fmt.Sprintf("this decrypts %s: format %d stores them as plain bytes", objects(v.decrypted), m.Goal.To.Format))
	}
	if v.damaged > 0 {
		warnings = append(warnings, fmt.Sprintf("there is known damage in %s here: %s", objects(v.damaged), damageAdvice))
	}
	if v.empty {
		warnings = append(warnings, fmt.Sprintf("there is nothing to migrate, as nothing is stored in %s", pathOf(m).Label()))
	}
	return warnings
}

// targetWarnings points out that new writes undo a migration's purpose.
func (s *Service) targetWarnings(m meta.Migration) (warnings []string) {
	now, to := s.engine.Placement(), m.Goal.To
	if m.Goal.From != "" && m.Goal.From != now.Backend {
		return nil
	}
	if to.Format != 0 && to.Format != now.Format {
		warnings = append(warnings, fmt.Sprintf("new objects still get format %d; serve with --format %d to change that", now.Format, to.Format))
	}
	if to.Backend != "" && to.Backend != now.Backend {
		warnings = append(warnings, fmt.Sprintf("new objects still go to back end %s; serve with --write-to %s to change that", now.Backend, to.Backend))
	}
	return warnings
}
