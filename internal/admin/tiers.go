package admin

import (
	"context"

	"s3gateway/internal/refusal"
	"s3gateway/internal/retention"
	"s3gateway/lifecycle"
	"s3gateway/meta"
)

// TierRequest is the body of POST /tiers.
type TierRequest struct {
	lifecycle.TierChange
	DryRun bool `json:"dry_run,omitempty"`
}

// AssignRequest is the body of POST /tiers/assign.
type AssignRequest struct {
	lifecycle.Assignment
	DryRun bool `json:"dry_run,omitempty"`
}

// RemoveTierRequest is the body of POST /tiers/remove.
type RemoveTierRequest struct {
	Name   meta.TierName `json:"name"`
	DryRun bool          `json:"dry_run,omitempty"`
}

// Planned is the part of a reply that a dry run of a change to tiers adds.
type Planned struct {
	DryRun bool                `json:"dry_run,omitempty"`
	Plan   *lifecycle.TierPlan `json:"plan,omitempty"`
}

// TierReply is a tier as a change leaves it.
type TierReply struct {
	retention.Tier
	Planned
}

// AssignReply is an assignment that was or would be made.
type AssignReply struct {
	lifecycle.Assignment
	Planned
}

// RemoveTierReply is a tier that was or would be removed.
type RemoveTierReply struct {
	Name meta.TierName `json:"name"`
	// Reset says that it is built in, and so only gets its own limits back.
	Reset bool `json:"reset"`
	Planned
}

// planned has the plan's lists come out as [], which writeJSON does not do behind a pointer.
func planned(plan lifecycle.TierPlan) Planned {
	plan.Actions = append([]retention.Event{}, plan.Actions...)
	plan.Warnings = append([]string{}, plan.Warnings...)
	return Planned{DryRun: true, Plan: &plan}
}

func (h *handler) setTier(ctx context.Context, req TierRequest) (TierReply, error) {
	if req.DryRun {
		plan, err := h.Lifecycle.PlanSetTier(ctx, req.TierChange)
		return TierReply{plan.Tier, planned(plan)}, err
	}
	tier, err := h.Lifecycle.SetTier(ctx, req.TierChange)
	return TierReply{Tier: tier}, err
}

func (h *handler) assignTier(ctx context.Context, req AssignRequest) (AssignReply, error) {
	if req.User != "" && !h.Keys.HasUser(req.User) {
		return AssignReply{}, refusal.NotFound.Errorf("there is no user %q", req.User)
	}
	if req.DryRun {
		plan, err := h.Lifecycle.PlanAssign(ctx, req.Assignment)
		return AssignReply{req.Assignment, planned(plan)}, err
	}
	assigned, err := h.Lifecycle.Assign(ctx, req.Assignment)
	return AssignReply{Assignment: assigned}, err
}

func (h *handler) removeTier(ctx context.Context, req RemoveTierRequest) (RemoveTierReply, error) {
	if req.DryRun {
		plan, err := h.Lifecycle.PlanRemoveTier(ctx, req.Name)
		return RemoveTierReply{req.Name, plan.Tier.Name != "", planned(plan)}, err
	}
	tier, err := h.Lifecycle.RemoveTier(ctx, req.Name)
	return RemoveTierReply{Name: req.Name, Reset: tier.Name != ""}, err
}

// defaultListed is how many actions a prune's dry run lists unless it is told.
const defaultListed = 100

// PruneRequest is the body of POST /prune.
type PruneRequest struct {
	lifecycle.PruneRequest
	// Limit is how many actions a dry run lists.
	Limit *int `json:"limit,omitempty"`
}

// PruneReply is what a prune did, or with its actions what it would do.
type PruneReply struct {
	lifecycle.Tally
	Actions   []retention.Event `json:"actions,omitempty"`
	Truncated bool              `json:"truncated,omitempty"`
	Warnings  []string          `json:"warnings,omitempty"`
}

func (h *handler) prune(ctx context.Context, req PruneRequest) (PruneReply, error) {
	if !req.DryRun {
		done, err := h.Lifecycle.Prune(ctx, req.PruneRequest)
		return PruneReply{Tally: done}, err
	}
	limit := defaultListed
	if req.Limit != nil {
		limit = *req.Limit
	}
	plan, err := h.Lifecycle.PlanPrune(ctx, req.Path, limit)
	return PruneReply{plan.Tally, plan.Actions, plan.Truncated, plan.Warnings}, err
}
