package admin

import (
	"context"

	"s3gateway/internal/engine"
	"s3gateway/internal/jobs"
	"s3gateway/internal/usage"
	"s3gateway/meta"
)

// listedProblems bounds a check's reply.
const listedProblems = 10000

// CheckRequest holds the options of a check.
type CheckRequest struct {
	ReadData bool `json:"read_data,omitempty"`
}

// Check is the result of a check.
type Check struct {
	OK       bool  `json:"ok"`
	ReadData bool  `json:"read_data"`
	Versions int64 `json:"versions"`
	Blobs    int64 `json:"blobs"`
	Packs    int   `json:"packs"`
	// ProblemCount may be more than are listed.
	ProblemCount int            `json:"problem_count"`
	Problems     []meta.Problem `json:"problems"`
}

// MasterKey names a master key.
type MasterKey struct {
	ID string `json:"id"`
}

// Jobs is the status of the background work.
type Jobs struct {
	Jobs []jobs.Status `json:"jobs"`
}

func (h *handler) check(ctx context.Context, in CheckRequest) (Check, error) {
	found, err := h.Engine.Check(ctx, engine.CheckOptions(in))
	n := len(found.Problems)
	return Check{n == 0, in.ReadData, found.Versions, found.Blobs, len(found.Packs), n, found.Problems[:min(n, listedProblems)]}, err
}

func (h *handler) usage(ctx context.Context, c *call, _ none) (usage.Report, error) {
	top, err := c.count("top", 10, 1000)
	if err != nil {
		return usage.Report{}, err
	}
	return usage.Measure(ctx, h.Engine, c.path(), top)
}

func (h *handler) rotateMasterKey(ctx context.Context, _ none) (MasterKey, error) {
	id, err := h.Engine.RotateMasterKey(ctx)
	if err == nil {
		h.Log.Info("master key rotated", "id", id.String())
	}
	return MasterKey{id.String()}, err
}

func (h *handler) listJobs(context.Context, none) (Jobs, error) { return Jobs{h.Jobs.Statuses()}, nil }
