package blob

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"

	"github.com/cockroachdb/pebble/v2/vfs"

	"s3gateway/internal/durable"
	"s3gateway/internal/layout"
)

const (
	markerName = "OWNER"
	packSuffix = ".pack"
	// folderDigits of a pack's time-ordered id name its folder, which makes a
	// new folder about every three days.
	folderDigits = 5
	// writebackStride is how far a writer gets before the kernel is told to
	// start writing, so that the final sync has little left to do.
	writebackStride = 2 << 20
	// maxReserve is the space that packs leave free, or a quarter of a small disk.
	maxReserve = 512 << 20
	// spaceStride is how much is written between two looks at the free space.
	spaceStride = 256 << 10
)

type directory struct {
	fs     vfs.FS
	root   string
	files  *fileCache
	locked io.Closer

	folderMu    sync.Mutex
	readyFolder string
}

// Directory returns a back end that keeps packs as files under root.
func Directory(fs vfs.FS, root string) Backend {
	return &directory{fs: fs, root: root, files: newFileCache(fs)}
}

func (d *directory) folder(id layout.PackID) string {
	return d.fs.PathJoin(d.root, id.String()[:folderDigits])
}

func (d *directory) path(id layout.PackID) string {
	return d.fs.PathJoin(d.folder(id), id.String()+packSuffix)
}

// sharedSize is such that the reserve has room to compact a pack.
func (d *directory) sharedSize() int64 {
	if usage, err := d.fs.GetDiskUsage(d.root); err == nil {
		return max(1<<20, min(sharedPackSize, Reserve(usage)/8))
	}
	return sharedPackSize
}

// Reserve returns the space that new objects leave free on a disk. The index is often on
// the same one, and needs room to record the deletes that make more. Compaction may use most of it.
func Reserve(usage vfs.DiskUsage) int64 { return min(maxReserve, int64(usage.TotalBytes/4)) }

func (d *directory) discard(context.Context, layout.PackID) error { return nil }

func (d *directory) create(_ context.Context, id layout.PackID, urgent bool) (packWriter, error) {
	folder := d.folder(id)
	if err := d.prepare(folder); err != nil {
		return nil, err
	}
	f, err := d.fs.Create(d.path(id), vfs.WriteCategoryUnspecified)
	if err != nil {
		return nil, err
	}
	return &packFile{dir: d, folder: folder, file: f, urgent: urgent}, nil
}

func (d *directory) prepare(folder string) error {
	d.folderMu.Lock()
	defer d.folderMu.Unlock()
	if d.readyFolder == folder {
		return nil
	}
	if err := durable.MkdirAll(d.fs, folder); err != nil {
		return err
	}
	d.readyFolder = folder
	return nil
}

func (d *directory) open(_ context.Context, id layout.PackID, offset, length int64) (io.ReadCloser, error) {
	f, err := d.files.acquire(id, d.path)
	if err != nil {
		return nil, err
	}
	return &fileRange{SectionReader: *io.NewSectionReader(f.file, offset, length), cache: d.files, file: f}, nil
}

func (d *directory) size(_ context.Context, id layout.PackID) (int64, error) {
	info, err := d.fs.Stat(d.path(id))
	if err != nil {
		return 0, err
	}
	return info.Size(), nil
}

func (d *directory) uncache(id layout.PackID, offset, length int64) {
	// A cached descriptor would still read a file that has been deleted or replaced.
	d.files.forget(id)
	// If the pack cannot be opened, the read that follows will say so.
	if f, err := d.files.acquire(id, d.path); err == nil {
		dropCached(f.file, offset, length)
		d.files.release(f)
	}
}

func (d *directory) freeSpace() (int64, bool) { return d.room(false) }

func (d *directory) room(urgent bool) (int64, bool) {
	usage, err := d.fs.GetDiskUsage(d.root)
	reserve := Reserve(usage)
	if urgent {
		reserve /= 4
	}
	return max(0, int64(usage.AvailBytes)-reserve), err == nil
}

func (d *directory) lock(context.Context) error {
	if d.locked != nil {
		return nil
	}
	if err := durable.MkdirAll(d.fs, d.root); err != nil {
		return err
	}
	locked, err := d.fs.Lock(d.fs.PathJoin(d.root, "LOCK"))
	if err != nil {
		return fmt.Errorf("another process is using it: %w", err)
	}
	d.locked = locked
	return nil
}

func (d *directory) list(ctx context.Context, fn func(layout.PackID) error) error {
	folders, err := d.fs.List(d.root)
	if err != nil {
		return durable.UnlessMissing(err)
	}
	for _, folder := range folders {
		if len(folder) != folderDigits || strings.Trim(folder, "0123456789abcdef") != "" {
			continue
		}
		names, err := d.fs.List(d.fs.PathJoin(d.root, folder))
		if err := errors.Join(err, ctx.Err()); err != nil {
			return err
		}
		for _, name := range names {
			if id, ok := parsePackName(name); ok {
				if err := fn(id); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func parsePackName(name string) (layout.PackID, bool) {
	digits, ok := strings.CutSuffix(name, packSuffix)
	raw, err := hex.DecodeString(digits)
	if !ok || err != nil || len(raw) != len(layout.PackID{}) {
		return layout.PackID{}, false
	}
	return layout.PackID(raw), true
}

func (d *directory) remove(_ context.Context, ids []layout.PackID) (gone []layout.PackID, failure error) {
	unlinked := make(map[string][]layout.PackID)
	for _, id := range ids {
		d.files.forget(id)
		if err := durable.UnlessMissing(d.fs.Remove(d.path(id))); err != nil {
			failure = err
		} else {
			unlinked[d.folder(id)] = append(unlinked[d.folder(id)], id)
		}
	}
	// Without this a power cut could bring back a pack that the index forgot.
	for folder, ids := range unlinked {
		if err := durable.UnlessMissing(durable.SyncDir(d.fs, folder)); err != nil {
			failure = err
		} else {
			gone = append(gone, ids...)
		}
	}
	return gone, failure
}

func (d *directory) readMarker(context.Context) ([]byte, error) {
	return durable.ReadFile(d.fs, d.fs.PathJoin(d.root, markerName))
}

func (d *directory) writeMarker(_ context.Context, content []byte, first bool) error {
	path := d.fs.PathJoin(d.root, markerName)
	if !first {
		return durable.WriteFile(d.fs, path, content)
	}
	if err := durable.MkdirAll(d.fs, d.root); err != nil {
		return err
	}
	return durable.CreateFile(d.fs, path, content)
}

func (d *directory) close() error {
	d.files.clear()
	locked := d.locked
	if d.locked = nil; locked == nil {
		return nil
	}
	return locked.Close()
}
