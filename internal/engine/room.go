package engine

import (
	"context"
	"errors"
	"fmt"
	"math"
	"syscall"

	"github.com/cockroachdb/pebble/v2/vfs"

	"s3gateway/blob"
	"s3gateway/meta"
)

const (
	// ballastFile takes up space on a disk that is getting full. It is given up when
	// something else has taken the rest, so that the index can go on.
	ballastFile = "ballast"
	maxBallast  = 64 << 20
	// leastRoom is what the index needs to open.
	leastRoom = 2 << 20
	// plenty is so much free space that it need not be looked at for every write, nor
	// a ballast be kept.
	plenty        = 4 << 30
	writesPerLook = 64
)

// spare returns the free space under a path, less what deletes and compaction need of the reserve.
func (e *Engine) spare(path string) int64 {
	usage, err := e.opts.FS.GetDiskUsage(path)
	if err != nil {
		if usage, err = e.opts.FS.GetDiskUsage(e.opts.Dir); err != nil {
			return math.MaxInt64
		}
	}
	return int64(usage.AvailBytes) - blob.Reserve(usage)*3/4
}

// CheckRoom refuses a new object or part early, before any of it is sent. Its size is
// zero if that is not known.
func (e *Engine) CheckRoom(class meta.StorageClass, size int64) error {
	if size < plenty/writesPerLook/2 && e.unchecked.Add(-1) >= 0 {
		return nil
	}
	target := e.targetOf(class)
	free, known := e.blobs.FreeSpace(target.Backend)
	switch index := e.indexRoom(); {
	case index < 0:
		return errIndexFull()
	case known && (free == 0 || free < size && !target.Format.Compresses()):
		return fmt.Errorf("back end %q is down to its reserve: %w", target.Backend, syscall.ENOSPC)
	case index > plenty && (!known || free > plenty):
		e.unchecked.Store(writesPerLook)
	}
	return nil
}

// CheckIndexRoom refuses a write that adds records and no content.
func (e *Engine) CheckIndexRoom() error {
	if e.indexRoom() < 0 {
		return errIndexFull()
	}
	return nil
}

func (e *Engine) indexRoom() int64 {
	if e.Shared() {
		return math.MaxInt64
	}
	return e.spare(e.opts.Dir)
}

func errIndexFull() error {
	return fmt.Errorf("the index's disk is down to its reserve: %w", syscall.ENOSPC)
}

// tendBallast lays the ballast down while there is room for it, and drops it when there is none.
func (e *Engine) tendBallast() error {
	fsys, path := e.opts.FS, e.opts.FS.PathJoin(e.opts.Dir, ballastFile)
	usage, err := fsys.GetDiskUsage(e.opts.Dir)
	if err != nil {
		return nil //nolint:nilerr // A disk that does not tell cannot be helped.
	}
	free, reserve := int64(usage.AvailBytes), blob.Reserve(usage)
	size := min(maxBallast, reserve/2)
	_, err = fsys.Stat(path)
	switch there := err == nil; {
	case there && (free < reserve/2 || free > 2*plenty):
		return fsys.Remove(path)
	case there || free > plenty || free < reserve+size:
		return nil
	}
	f, err := fsys.Create(path, vfs.WriteCategoryUnspecified)
	if err != nil {
		return err
	}
	for block := make([]byte, 256<<10); size > 0 && err == nil; size -= int64(len(block)) {
		_, err = f.Write(block)
	}
	if err := errors.Join(err, f.Close()); err != nil {
		return errors.Join(err, fsys.Remove(path))
	}
	return nil
}

func (e *Engine) ballastStep(context.Context) (bool, error) {
	if e.Shared() {
		return false, nil
	}
	return false, e.tendBallast()
}

// makeRoomToOpen refuses a disk on which Pebble would wait for space without end.
func (e *Engine) makeRoomToOpen() error {
	fsys := e.opts.FS
	usage, err := fsys.GetDiskUsage(e.opts.Dir)
	if err == nil && int64(usage.AvailBytes) < max(leastRoom, blob.Reserve(usage)/2) {
		if err := fsys.RemoveAll(fsys.PathJoin(e.opts.Dir, ballastFile)); err != nil {
			return err
		}
	}
	if usage, err := fsys.GetDiskUsage(e.opts.Dir); err == nil && usage.AvailBytes < leastRoom {
		return fmt.Errorf("%s is on a full disk: free a few megabytes there, such as its %s folder: %w", e.opts.Dir, checkpointsDir, syscall.ENOSPC)
	}
	return nil
}
