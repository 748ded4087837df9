//go:build !linux

package blob

import "github.com/cockroachdb/pebble/v2/vfs"

// dropCached does nothing where there is no call for it.
func dropCached(vfs.File, int64, int64) {}
