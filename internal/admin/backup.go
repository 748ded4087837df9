package admin

import (
	"context"
	"path/filepath"

	"s3gateway/internal/auth"
	"s3gateway/internal/engine"
	"s3gateway/internal/refusal"
)

// BackupRequest asks for a backup.
type BackupRequest struct {
	// Dir is an absolute path on the server's machine.
	Dir              string `json:"dir"`
	WithoutMasterKey bool   `json:"without_master_key,omitempty"`
}

func (h *handler) backup(ctx context.Context, in BackupRequest) (engine.Backup, error) {
	if !filepath.IsAbs(in.Dir) {
		return engine.Backup{}, refusal.Invalid.Errorf("a backup needs an absolute path on the server's machine")
	}
	result, err := h.Engine.Backup(ctx, engine.BackupOptions{Dir: filepath.Clean(in.Dir), WithoutMasterKey: in.WithoutMasterKey, Files: []string{auth.RootKeyFile}})
	result.Problems = result.Problems[:min(len(result.Problems), listedProblems)]
	return result, err
}
