package blob

import (
	"context"
	"io"

	"s3gateway/internal/layout"
)

// Backend is a place that keeps packs. Its methods are unexported so that it
// can grow; Directory and S3 make one.
type Backend interface {
	// create starts a pack under an id that has never been used.
	// With urgent it may use part of the reserve.
	create(ctx context.Context, id layout.PackID, urgent bool) (packWriter, error)
	// sharedSize is the length at which a shared pack is closed. It is zero if a pack
	// cannot grow after its first sync.
	sharedSize() int64
	// open reads a range of a pack. A missing pack gives fs.ErrNotExist.
	open(ctx context.Context, id layout.PackID, offset, length int64) (io.ReadCloser, error)
	// size returns a pack's length. A missing pack gives fs.ErrNotExist.
	size(ctx context.Context, id layout.PackID) (int64, error)
	// uncache makes the next read of a range come from the medium, if it can.
	uncache(id layout.PackID, offset, length int64)
	// freeSpace returns how many more bytes fit, if that is known.
	freeSpace() (bytes int64, known bool)
	// list calls fn for each pack, in no order, until it returns an error.
	list(ctx context.Context, fn func(layout.PackID) error) error
	// remove deletes as many of the packs as it can, and returns those that are
	// durably gone. Missing ones count as gone.
	remove(ctx context.Context, ids []layout.PackID) ([]layout.PackID, error)
	// discard drops what a writer left of a pack that it never synced.
	discard(ctx context.Context, id layout.PackID) error
	// lock keeps other processes out until close, if it can.
	lock(ctx context.Context) error
	// readMarker returns what writeMarker stored, or fs.ErrNotExist.
	readMarker(ctx context.Context) ([]byte, error)
	// writeMarker atomically and durably replaces the back end's one marker, or
	// writes its first.
	writeMarker(ctx context.Context, content []byte, first bool) error
	close() error
}

// packWriter appends to one pack. After any error, only Close may be called.
type packWriter interface {
	// Write may scribble on its argument.
	io.WriteCloser
	// sync makes the pack and all that was written to it durable and readable.
	sync() error
}
