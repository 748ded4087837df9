package admin

import "s3gateway/internal/access"

func (h *handler) historyRoutes() []route {
	past := h.History
	return []route{
		owned(h, "/history", reads, past.Trail),
		owned(h, "/diff", reads, past.Diff),
		owned(h, "/restore", access.Adds, past.RestoreVersion),
		owned(h, "/restores", access.Alters, past.StartRestore),
		owned(h, "/restores/status", reads, past.RestoreStatus),
		owned(h, "/undelete", access.Alters, past.Undelete),
		owned(h, "/archive", access.Alters, past.Archive),
		owned(h, "/bucket-settings", access.Alters, past.Configure),
		owned(h, "/snapshots", access.Adds, past.Publish),
		owned(h, "/snapshots/list", reads, past.Snapshots),
		owned(h, "/snapshots/diff", reads, past.Compare),
		owned(h, "/snapshots/delete", access.Alters, past.DeleteSnapshot),
		// It erases the audit trail too, so it is not for those whom that records.
		{method: post, path: "/purge", serve: serveBody(past.Purge)},
	}
}
