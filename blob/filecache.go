package blob

import (
	"io"
	"sync"

	"github.com/cockroachdb/pebble/v2/vfs"

	"s3gateway/internal/layout"
)

// maxCachedFiles bounds the descriptors that a directory keeps open for reuse.
const maxCachedFiles = 256

// fileCache shares open packs among readers, and closes the least recently
// used when there are too many.
type fileCache struct {
	fs    vfs.FS
	mu    sync.Mutex
	files map[layout.PackID]*cachedFile
	clock uint64
}

type cachedFile struct {
	file vfs.File
	// users counts the readers, and the cache itself while it lists the file.
	users    int
	lastUsed uint64
}

func newFileCache(fs vfs.FS) *fileCache {
	return &fileCache{fs: fs, files: make(map[layout.PackID]*cachedFile)}
}

func (c *fileCache) acquire(id layout.PackID, path func(layout.PackID) string) (*cachedFile, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	f, cached := c.files[id]
	if !cached {
		// A slow open must not stall the readers of other packs.
		c.mu.Unlock()
		file, err := c.fs.Open(path(id))
		c.mu.Lock()
		if err != nil {
			return nil, err
		}
		c.drop(id)
		c.makeRoom()
		f = &cachedFile{file: file, users: 1}
		c.files[id] = f
	}
	c.clock++
	f.users, f.lastUsed = f.users+1, c.clock
	return f, nil
}

func (c *fileCache) release(f *cachedFile) {
	c.mu.Lock()
	defer c.mu.Unlock()
	f.release()
}

func (c *fileCache) makeRoom() {
	if len(c.files) < maxCachedFiles {
		return
	}
	var oldest layout.PackID
	least := c.clock + 1
	for id, f := range c.files {
		if f.lastUsed < least {
			oldest, least = id, f.lastUsed
		}
	}
	c.drop(oldest)
}

// forget lets go of a pack, whose space an open descriptor would keep in use.
func (c *fileCache) forget(id layout.PackID) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.drop(id)
}

func (c *fileCache) clear() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for id := range c.files {
		c.drop(id)
	}
}

func (c *fileCache) drop(id layout.PackID) {
	if f, ok := c.files[id]; ok {
		delete(c.files, id)
		f.release()
	}
}

func (f *cachedFile) release() {
	if f.users--; f.users == 0 {
		_ = f.file.Close() // Nothing was written, so nothing can be lost.
	}
}

// fileRange reads part of a cached file.
type fileRange struct {
	io.SectionReader
	cache *fileCache
	file  *cachedFile
}

func (r *fileRange) Close() error {
	r.cache.release(r.file)
	return nil
}
