package blob

import (
	"os"

	"github.com/cockroachdb/pebble/v2/vfs"
	"golang.org/x/sys/unix"
)

// dropCached asks the kernel to forget the pages that a range touches. It would
// keep partial pages, so the range is widened.
func dropCached(f vfs.File, offset, length int64) {
	if page := int64(os.Getpagesize()); f.Fd() != vfs.InvalidFd {
		// Only advice: if it is not taken, the cached copy is verified.
		_ = unix.Fadvise(int(f.Fd()), offset/page*page, (offset%page+length+page-1)/page*page, unix.FADV_DONTNEED)
	}
}
