package engine

import (
	"errors"

	"github.com/cockroachdb/pebble/v2/vfs"

	"s3gateway/blob"
	"s3gateway/internal/durable"
	"s3gateway/internal/layout"
)

func localBackend(fsys vfs.FS, dir string) blob.Backend {
	return blob.Directory(fsys, fsys.PathJoin(dir, packsDir))
}

// backendCopies returns the back ends that a backup has brought into a data directory.
func backendCopies(fsys vfs.FS, dir string) (map[layout.BackendName]blob.Backend, error) {
	names, err := fsys.List(fsys.PathJoin(dir, copiedBackends))
	copies := make(map[layout.BackendName]blob.Backend)
	for _, name := range names {
		copies[layout.BackendName(name)] = blob.Directory(fsys, fsys.PathJoin(dir, copiedBackends, name))
	}
	return copies, durable.UnlessMissing(err)
}

// A backup's new index is in the one while it is written, and in the other from when it
// is whole until it has replaced the old.
const (
	newIndexDir   = indexDir + ".new"
	readyIndexDir = indexDir + ".ready"
)

func finishIndexSwap(fsys vfs.FS, dir string) error {
	ready, index := fsys.PathJoin(dir, readyIndexDir), fsys.PathJoin(dir, indexDir)
	if _, err := fsys.Stat(ready); err != nil {
		return durable.UnlessMissing(err)
	}
	if err := durable.SyncDir(fsys, dir); err != nil {
		return err
	}
	if err := fsys.RemoveAll(index); err != nil {
		return err
	}
	return errors.Join(fsys.Rename(ready, index), durable.SyncDir(fsys, dir))
}

// IsBackup reports whether the store is a backup that nobody has changed. Its jobs rest,
// since they would remove what has come due since it was made.
func (e *Engine) IsBackup() bool { return e.isBackup.Load() }

// CheckWritable must precede a client's change.
func (e *Engine) CheckWritable() error { return e.StopBeingABackup() }

// StopBeingABackup must precede any change by a client, so that no later backup overwrites it.
func (e *Engine) StopBeingABackup() error {
	if !e.isBackup.Load() {
		return nil
	}
	err := errors.Join(e.opts.FS.RemoveAll(e.opts.FS.PathJoin(e.opts.Dir, backupFile)), durable.SyncDir(e.opts.FS, e.opts.Dir))
	e.isBackup.Store(err != nil)
	return err
}
