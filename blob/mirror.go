package blob

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/cockroachdb/pebble/v2/vfs"

	"s3gateway/internal/durable"
	"s3gateway/internal/layout"
)

// Mirror makes a Directory have at least the first length bytes of a pack, durably, and
// returns how many it had to read for that. What the directory has already is kept, so
// later damage to the original never replaces a good copy.
func (s *Store) Mirror(ctx context.Context, pack layout.Pack, length int64, to Backend) (copied int64, err error) {
	d, ok := to.(*directory)
	if !ok {
		return 0, errors.New("packs can be mirrored only to a directory")
	}
	had, err := d.size(ctx, pack.ID)
	if err := unlessMissing(err); err != nil || had >= length {
		return 0, err
	}
	if err := d.prepare(d.folder(pack.ID)); err != nil {
		return 0, err
	}
	temp := d.fs.PathJoin(d.root, "pack.tmp")
	f, err := d.fs.Create(temp, vfs.WriteCategoryUnspecified)
	if err != nil {
		return 0, err
	}
	buf := s.buffers.get(1 << 20)
	defer buf.free()
	out := &packFile{dir: d, file: f, entrySynced: true}
	if had > 0 {
		err = copyRange(ctx, out, d, pack.ID, 0, had, buf.bytes)
		d.files.forget(pack.ID)
	}
	if from, missing := s.backend(pack.Backend); err == nil && missing == nil {
		err = copyRange(ctx, out, from, pack.ID, had, length, buf.bytes)
	} else {
		err = errors.Join(err, missing)
	}
	if err == nil {
		err = out.sync()
	}
	if err = errors.Join(err, out.Close()); err == nil {
		err = d.fs.Rename(temp, d.path(pack.ID))
	}
	if err != nil {
		return 0, fmt.Errorf("pack %v: %w", pack, errors.Join(err, d.fs.RemoveAll(temp)))
	}
	return length - had, durable.SyncDir(d.fs, d.folder(pack.ID))
}

func copyRange(ctx context.Context, w io.Writer, from Backend, id layout.PackID, offset, end int64, buffer []byte) error {
	src, err := from.open(ctx, id, offset, end-offset)
	if err != nil {
		return asDamage(err)
	}
	for ; offset < end && err == nil; offset += int64(len(buffer)) {
		buffer = buffer[:min(int64(len(buffer)), end-offset)]
		if _, err = io.ReadFull(src, buffer); err != nil {
			err = asDamage(err)
		} else if _, err = w.Write(buffer); err == nil {
			err = ctx.Err()
		}
	}
	return errors.Join(err, src.Close())
}

// Prune deletes the packs of a back end that keep does not choose, and returns how many.
func Prune(ctx context.Context, b Backend, keep func(layout.PackID) bool) (int, error) {
	var extra []layout.PackID
	err := b.list(ctx, func(id layout.PackID) error {
		if !keep(id) {
			extra = append(extra, id)
		}
		return nil
	})
	if err != nil {
		return 0, err
	}
	gone, err := b.remove(ctx, extra)
	return len(gone), err
}
