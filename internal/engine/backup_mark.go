package engine

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/google/uuid"

	"s3gateway/internal/durable"
)

// backupFile marks a directory that a later backup may overwrite.
const backupFile = "BACKUP"

// backupMark is the content of backupFile. A backup is a store of its own, so that it can
// never take the original's back ends for its own.
type backupMark struct {
	Of    uuid.UUID `json:"backup_of"`
	Store uuid.UUID `json:"store"`
	// Original lets a restore see that the original is gone. It is nil for a shared index.
	Original *dataLocation `json:"original,omitempty"`
}

// dataLocation is where a data directory is.
type dataLocation struct {
	Host string `json:"host"`
	Dir  string `json:"dir"`
}

func (e *Engine) location() *dataLocation {
	if e.Shared() {
		return nil
	}
	return &dataLocation{Host: hostName(), Dir: absolute(e.opts.Dir)}
}

func hostName() string {
	name, _ := os.Hostname() // Without one, the directory alone has to do.
	return name
}

func absolute(path string) string {
	if full, err := filepath.Abs(path); err == nil {
		return full
	}
	return path
}

func readBackupMark(fsys vfs.FS, path string) (mark backupMark, err error) {
	content, err := durable.ReadFile(fsys, path)
	if err != nil {
		return mark, err
	}
	if err := json.Unmarshal(content, &mark); err != nil {
		return mark, fmt.Errorf("%s is damaged: %w", path, err)
	}
	return mark, nil
}

func writeBackupMark(fsys vfs.FS, path string, mark backupMark) error {
	content, err := json.Marshal(mark)
	if err != nil {
		return err
	}
	return durable.WriteFile(fsys, path, append(content, '\n'))
}

// IsBackupDir reports whether a directory is a backup that nobody has changed.
func IsBackupDir(fsys vfs.FS, dir string) bool {
	_, err := fsys.Stat(fsys.PathJoin(dir, backupFile))
	return err == nil
}
