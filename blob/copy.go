package blob

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"s3gateway/internal/layout"
)

// CopyPack gives another back end one of the store's packs up to x.To, and verifies it there.
// A good copy that is there already stays as it is, which it reports. A damaged pack is copied
// all the same, since the rest of it may be good, unless that would replace another copy.
func (s *Store) CopyPack(ctx context.Context, to Backend, x Extension) (copied bool, err error) {
	defer func() {
		if err != nil {
			err = fmt.Errorf("pack %v: %w", x.Pack, err)
		}
	}()
	from, err := s.backend(x.Pack.Backend)
	if err != nil {
		return false, err
	}
	size, err := to.size(ctx, x.Pack.ID)
	exists := err == nil
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return false, err
	}
	if exists && size >= x.To {
		if err := s.verifyOn(ctx, to, x); !errors.Is(err, ErrDamaged) {
			return false, err
		}
		if err := s.verifyOn(ctx, from, x); err != nil {
			return false, err
		}
	}
	if exists {
		if _, err := to.remove(ctx, []layout.PackID{x.Pack.ID}); err != nil {
			return false, err
		}
	}
	if err := s.writeCopy(ctx, from, to, x); err != nil {
		return false, err
	}
	return true, s.verifyOn(ctx, to, x)
}

func (s *Store) writeCopy(ctx context.Context, from, to Backend, x Extension) (err error) {
	out, err := to.create(ctx, x.Pack.ID, false)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, out.Close()) }()
	buf := s.buffers.get(1 << 20)
	defer buf.free()
	copyErr := copyRange(ctx, out, from, x.Pack.ID, 0, x.To, buf.bytes)
	if copyErr != nil && !errors.Is(copyErr, ErrDamaged) {
		return copyErr
	}
	if err := out.sync(); err != nil {
		return err
	}
	return copyErr
}

// verifyOn reads the live segments of a pack from the medium of a back end.
func (s *Store) verifyOn(ctx context.Context, backend Backend, x Extension) error {
	backend.uncache(x.Pack.ID, 0, x.To)
	return s.verifyLive(ctx, backend, x)
}

func (s *Store) verifyLive(ctx context.Context, backend Backend, x Extension) error {
	view := &Store{backends: map[layout.BackendName]Backend{x.Pack.Backend: backend}, keys: s.keys, codec: s.codec}
	for _, live := range x.Live {
		if err := view.Verify(ctx, live.Blob, live.Segment, io.Discard); err != nil {
			return err
		}
	}
	return nil
}

// Lockable reports whether Lock keeps other processes from a back end.
func Lockable(b Backend) bool {
	_, isDirectory := b.(*directory)
	return isDirectory
}

// ListPacks calls fn for each pack on a back end that is not part of a Store.
func ListPacks(ctx context.Context, b Backend, fn func(layout.PackID) error) error {
	return b.list(ctx, fn)
}
