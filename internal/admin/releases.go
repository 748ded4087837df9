package admin

import (
	"context"

	"s3gateway/internal/engine"
	"s3gateway/internal/history"
	"s3gateway/internal/impact"
	"s3gateway/lifecycle"
	"s3gateway/meta"
)

// Release says what rules and tiers remove once a pin or a snapshot no longer holds it.
type Release struct {
	Impact   impact.Report `json:"impact,omitzero"`
	Warnings []string      `json:"warnings,omitempty"`
}

// PinRequest asks to pin or unpin a version.
type PinRequest struct {
	lifecycle.Pin
	DryRun bool `json:"dry_run,omitempty"`
}

// PinReply names the version by its id.
type PinReply struct {
	lifecycle.Pin
	Release
}

// DeletedSnapshot has a Release only after a dry run, since counting reads all versions of the prefix.
type DeletedSnapshot struct {
	meta.Snapshot
	Release
}

func (h *handler) pin(ctx context.Context, req PinRequest) (reply PinReply, err error) {
	id, err := h.History.AuthorizePin(ctx, req.Name, req.Version, req.Pinned)
	if err != nil {
		return reply, err
	}
	reply.Pin = lifecycle.Pin{Name: req.Name, Version: engine.Selector(id), Pinned: req.Pinned}
	if !req.Pinned {
		reply.Release, err = h.planRelease(ctx, req.Bucket, func() (impact.Report, error) { return h.Lifecycle.PlanUnpin(ctx, req.Name, id) })
	}
	if err != nil || req.DryRun {
		return reply, err
	}
	reply.Pin, err = h.Lifecycle.Pin(ctx, reply.Pin)
	return reply, err
}

func (h *handler) deleteSnapshot(ctx context.Context, req history.DeleteRequest) (reply DeletedSnapshot, err error) {
	reply.Snapshot, err = h.History.DeleteSnapshot(ctx, req)
	if err != nil || !req.DryRun {
		return reply, err
	}
	reply.Release, err = h.planRelease(ctx, req.Bucket, func() (impact.Report, error) {
		return h.Lifecycle.PlanSnapshotDeletion(ctx, req.Bucket, reply.Snapshot)
	})
	return reply, err
}

func (h *handler) planRelease(ctx context.Context, name meta.BucketName, count func() (impact.Report, error)) (Release, error) {
	report, err := count()
	// One damaged record must not keep a hold in place for ever.
	if engine.IsDamage(err) {
		return Release{Warnings: []string{"what rules and tiers will remove cannot be counted: " + err.Error()}}, nil
	}
	if err != nil || report.IsZero() {
		return Release{}, err
	}
	bucket, err := h.Engine.Bucket(ctx, name)
	if err != nil {
		return Release{}, err
	}
	release := Release{Impact: report}
	if bucket.Importing || h.Engine.TiersSuspended() {
		release.Warnings = []string{"tiers are suspended, and the counts are for when they act again"}
	}
	err = h.History.HideUnlisted(ctx, name, &release.Impact)
	return release, err
}
