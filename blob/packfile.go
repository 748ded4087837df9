package blob

import (
	"fmt"
	"syscall"

	"github.com/cockroachdb/pebble/v2/vfs"

	"s3gateway/internal/durable"
)

// largestCached is the longest write that stays in the page cache. Longer ones are rarely read
// soon, and would push the index and small objects out of it.
const largestCached = 4 << 20

// packFile is the packWriter of a directory.
type packFile struct {
	dir                    *directory
	folder                 string
	file                   vfs.File
	length, queued, synced int64
	// roomUntil is the length up to which there is known to be space.
	roomUntil           int64
	urgent, entrySynced bool
	// blocks says that the file system cannot start writing without waiting for the end of it.
	blocks bool
}

func (p *packFile) Write(data []byte) (int, error) {
	if end := p.length + int64(len(data)); end > p.roomUntil {
		if free, known := p.dir.room(p.urgent); known && free < int64(len(data)) {
			return 0, fmt.Errorf("%s is down to its reserve: %w", p.dir.root, syscall.ENOSPC)
		}
		p.roomUntil = end + spaceStride
	}
	n, err := p.file.Write(data)
	p.length += int64(n)
	if err == nil && !p.blocks && p.length-p.queued >= writebackStride {
		p.queued = p.length
		p.blocks, err = p.file.SyncTo(p.length)
	}
	return n, err
}

func (p *packFile) sync() error {
	from := p.synced
	p.queued, p.synced = p.length, p.length
	if err := p.file.SyncData(); err != nil {
		return err
	}
	if p.length-from > largestCached {
		dropCached(p.file, from, p.length-from)
	}
	if p.entrySynced {
		return nil
	}
	p.entrySynced = true
	return durable.SyncDir(p.dir.fs, p.folder)
}

func (p *packFile) Close() error { return p.file.Close() }
