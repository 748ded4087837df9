package engine

import (
	"errors"

	"github.com/cockroachdb/pebble/v2/vfs"

	"s3gateway/blob"
	"s3gateway/internal/durable"
	"s3gateway/internal/layout"
)

// copiedBackends is where a backup has the packs of back ends other than the local one.
const copiedBackends = "backends"

// packsOf returns where a data directory keeps the packs of a back end that no option names.
func packsOf(fsys vfs.FS, dir string, name layout.BackendName) string {
	if name == LocalBackend {
		return fsys.PathJoin(dir, packsDir)
	}
	return fsys.PathJoin(dir, copiedBackends, string(name))
}

func localBackend(fsys vfs.FS, dir string) blob.Backend {
	return blob.Directory(fsys, packsOf(fsys, dir, LocalBackend))
}

// backendCopies returns the back ends that a backup has brought into a data directory.
func backendCopies(fsys vfs.FS, dir string) (map[layout.BackendName]blob.Backend, error) {
	names, err := fsys.List(fsys.PathJoin(dir, copiedBackends))
	copies := make(map[layout.BackendName]blob.Backend)
	for _, name := range names {
		copies[layout.BackendName(name)] = blob.Directory(fsys, packsOf(fsys, dir, layout.BackendName(name)))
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
