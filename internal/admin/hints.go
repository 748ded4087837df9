package admin

import (
	"context"
	"fmt"

	"s3gateway/internal/auth"
	"s3gateway/internal/engine"
	"s3gateway/internal/history"
	"s3gateway/internal/prefixhint"
	"s3gateway/internal/usage"
	"s3gateway/meta"
)

// PublishedSnapshot is a new snapshot, with a warning if its prefix looks mistaken.
type PublishedSnapshot struct {
	meta.Snapshot
	Warnings []string `json:"warnings,omitempty"`
}

// Usage is a report, with a warning if its prefix looks mistaken.
type Usage struct {
	usage.Report
	Warnings []string `json:"warnings,omitempty"`
}

func (h *handler) publish(ctx context.Context, req history.PublishRequest) (reply PublishedSnapshot, err error) {
	// Once the snapshot exists, nothing may fail the call.
	reply.Warnings, err = h.prefixWarnings(ctx, req.Path)
	if err != nil {
		return reply, err
	}
	reply.Snapshot, err = h.History.Publish(ctx, req)
	return reply, err
}

func (h *handler) usageWithWarnings(ctx context.Context, c *call, body none) (reply Usage, err error) {
	reply.Report, err = h.usage(ctx, c, body)
	if err != nil || reply.Uploads > 0 {
		return reply, err
	}
	reply.Warnings, err = h.prefixWarnings(ctx, c.path())
	return reply, err
}

func (h *handler) prefixWarnings(ctx context.Context, path engine.Path) ([]string, error) {
	if path.Prefix == "" {
		return nil, nil
	}
	return engine.View(ctx, h.Engine, func(r meta.Reader) ([]string, error) {
		bucket, err := engine.FindBucket(r, path.Bucket)
		if err != nil {
			return nil, err
		}
		return prefixhint.Warnings(r, bucket, path.Prefix)
	})
}

// trail does not refuse an unknown user, since one that has been removed still has events.
func (h *handler) trail(ctx context.Context, q history.Query) (history.Trail, error) {
	page, err := h.History.Trail(ctx, q)
	if err == nil && len(page.Events) == 0 && q.User != "" && q.User != auth.RootUser && !h.Keys.HasUser(q.User) {
		page.Warnings = append(page.Warnings, fmt.Sprintf("there is no user %q", q.User))
	}
	return page, err
}
