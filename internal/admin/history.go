package admin

import (
	"context"

	"s3gateway/internal/access"
	"s3gateway/internal/history"
)

func (h *handler) historyRoutes() []route {
	past := h.History
	return []route{
		owned(h, "/history", reads, h.trail),
		owned(h, "/diff", reads, past.Diff),
		owned(h, "/restore", access.Adds, past.RestoreVersion),
		owned(h, "/restores", access.Alters, past.StartRestore),
		owned(h, "/restores/status", reads, past.RestoreStatus),
		owned(h, "/undelete", access.Alters, h.undelete),
		owned(h, "/archive", access.Alters, past.Archive),
		owned(h, "/bucket-settings", access.Alters, past.Configure),
		// A snapshot keeps versions from everyone, root's purge included, as a lock does.
		owned(h, "/snapshots", access.Alters, h.publish),
		owned(h, "/snapshots/list", reads, past.Snapshots),
		owned(h, "/snapshots/diff", reads, past.Compare),
		owned(h, "/snapshots/delete", access.Alters, h.deleteSnapshot),
		// It erases the audit trail too, so it is not for those whom that records.
		{method: post, path: "/purge", serve: serveBody(past.Purge)},
	}
}

func (h *handler) undelete(ctx context.Context, req history.UndeleteRequest) (history.Undeleted, error) {
	if req.DryRun {
		return h.History.PlanUndelete(ctx, req.Keys)
	}
	return h.History.Undelete(ctx, req.Keys)
}
