package enginetest

import (
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// SkipSyncs makes the disk lie about syncing the files and directories that pick chooses,
// which is how a test shows that it would notice a missing sync. Nil ends that.
func (s *Store) SkipSyncs(pick func(path string) bool) { s.skips.Store(&pick) }

type lyingFS struct {
	vfs.FS
	skips *atomic.Pointer[func(string) bool]
}

type lyingFile struct {
	vfs.File
	skipped func() bool
}

func (l lyingFS) wrap(path string, f vfs.File, err error) (vfs.File, error) {
	if err != nil {
		return nil, err
	}
	return lyingFile{f, func() bool { pick := l.skips.Load(); return pick != nil && *pick != nil && (*pick)(path) }}, nil
}

func (l lyingFS) Create(path string, category vfs.DiskWriteCategory) (vfs.File, error) {
	f, err := l.FS.Create(path, category)
	return l.wrap(path, f, err)
}

func (l lyingFS) OpenDir(path string) (vfs.File, error) {
	f, err := l.FS.OpenDir(path)
	return l.wrap(path, f, err)
}

func (f lyingFile) Sync() error {
	if f.skipped() {
		return nil
	}
	return f.File.Sync()
}

func (f lyingFile) SyncData() error { return f.Sync() }
