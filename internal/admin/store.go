package admin

import (
	"context"
	"errors"

	"s3gateway/internal/engine"
	"s3gateway/internal/jobs"
	"s3gateway/meta"
)

// listedProblems bounds a check's reply.
const listedProblems = 10000

// CheckRequest holds the options of a check.
type CheckRequest struct {
	ReadData    bool `json:"read_data,omitempty"`
	FreeUnknown bool `json:"free_unknown,omitempty"`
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
	Scrub        engine.Scrub   `json:"scrub"`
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
	scrub, scrubErr := engine.View(ctx, h.Engine, engine.ReadScrub)
	return Check{n == 0 && scrub.Damaged == 0, in.ReadData, found.Versions, found.Blobs, len(found.Packs), n, found.Problems[:min(n, listedProblems)], scrub}, errors.Join(err, scrubErr)
}

func (h *handler) compact(ctx context.Context) (engine.Compacted, error) {
	return h.Engine.Compact(ctx)
}

func (h *handler) rotateMasterKey(ctx context.Context) (MasterKey, error) {
	id, err := h.Engine.RotateMasterKey(ctx)
	if err == nil {
		h.Log.Info("master key rotated", "id", id.String())
		err = h.Keys.Reseal(ctx)
	}
	return MasterKey{id.String()}, err
}

func (h *handler) listJobs(context.Context) (Jobs, error) { return Jobs{h.Jobs.Statuses()}, nil }

func (h *handler) storeRoutes() []route {
	return []route{
		{method: post, path: "/compact", serve: servePlain(h.compact)},

		{method: get, path: "/users", effect: reads, serve: servePlain(h.Keys.List)},
		{method: post, path: "/users", serve: serveBody(h.Keys.AddUser)},
		{method: post, path: "/users/remove", serve: serveBody(h.Keys.Remove)},
		{method: post, path: "/keys", serve: serveBody(h.Keys.AddKey)},

		{method: get, path: "/jobs", effect: reads, serve: servePlain(h.listJobs)},
		{method: get, path: "/progress", parameters: []string{"id"}, effect: reads, serve: serve(h.progress)},
		{method: post, path: "/check", serve: serveBody(h.check)},
		{method: post, path: "/backup", serve: serveBody(h.backup)},
		{method: post, path: "/index/copy", serve: serveBody(h.copyIndex)},
		{method: get, path: "/index/gateways", effect: reads, serve: servePlain(h.listGateways)},
		{method: post, path: "/master-key/rotate", serve: servePlain(h.rotateMasterKey)},
	}
}
