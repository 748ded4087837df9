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

// suspectSuffix marks the copy of a pack that was damaged already.
const suspectSuffix = ".suspect"

// Mirror is a directory that gets copies of another back end's packs. What it has
// verified is kept, so later damage to the original never replaces a good copy.
type Mirror struct {
	Backend
	dir *directory
	// folders are those whose entries Sync has to make durable.
	folders map[string]bool
}

// NewMirror returns the Mirror under root.
func NewMirror(fs vfs.FS, root string) *Mirror {
	d := &directory{fs: fs, root: root, files: newFileCache(fs)}
	return &Mirror{d, d, make(map[string]bool)}
}

// Length returns how much of a pack it has a good copy of.
func (m *Mirror) Length(ctx context.Context, id layout.PackID) (int64, error) {
	if _, err := m.dir.fs.Stat(m.dir.path(id) + suspectSuffix); durable.UnlessMissing(err) != nil || err == nil {
		return 0, err
	}
	size, err := m.size(ctx, id)
	if err == nil {
		// An earlier run may have ended before its Sync.
		m.folders[m.dir.folder(id)] = true
	}
	return size, durable.UnlessMissing(err)
}

// Sync makes the packs durable that Length has seen, or Extend written.
func (m *Mirror) Sync() (err error) {
	for folder := range m.folders {
		err = errors.Join(err, durable.SyncDir(m.dir.fs, folder))
	}
	return err
}

// Prune deletes the packs that keep does not choose, and returns how many.
func (m *Mirror) Prune(ctx context.Context, keep func(layout.PackID) bool) (int, error) {
	var extra []layout.PackID
	err := m.list(ctx, func(id layout.PackID) error {
		if keep(id) {
			return nil
		}
		extra = append(extra, id)
		return m.dir.fs.RemoveAll(m.dir.path(id) + suspectSuffix)
	})
	if err != nil {
		return 0, err
	}
	gone, err := m.remove(ctx, extra)
	return len(gone), err
}

// Extension is the part of a pack that a Mirror lacks.
type Extension struct {
	Pack     layout.Pack
	From, To int64
	// Live are the segments in it, by which the copy is verified.
	Live []OwnedSegment
}

// OwnedSegment is a segment, and the blob whose it is.
type OwnedSegment struct {
	Blob layout.BlobID
	layout.Segment
}

// Extend copies more of a pack to a Mirror. If that fails with ErrDamaged and the Mirror had
// none of it, it gets what there is, as the rest of the pack may be good, and counts as having none.
func (s *Store) Extend(ctx context.Context, m *Mirror, x Extension) error {
	d, path := m.dir, m.dir.path(x.Pack.ID)
	if err := d.prepare(d.folder(x.Pack.ID)); err != nil {
		return err
	}
	m.folders[d.folder(x.Pack.ID)] = true
	temp := staged{d, d.fs.PathJoin(d.root, "pack.tmp")}
	err := s.stage(ctx, temp, x)
	if err == nil {
		err = s.verifyLive(ctx, temp, x)
	}
	d.files.forget(x.Pack.ID)
	if _, missing := d.size(ctx, x.Pack.ID); errors.Is(err, ErrDamaged) && missing != nil {
		if markErr := durable.WriteFile(d.fs, path+suspectSuffix, nil); markErr != nil {
			return markErr
		}
		err = errors.Join(err, d.fs.Rename(temp.path, path))
	} else if err == nil {
		if err = d.fs.Rename(temp.path, path); err == nil {
			err = d.fs.RemoveAll(path + suspectSuffix)
		}
	}
	if err != nil {
		return fmt.Errorf("pack %v: %w", x.Pack, errors.Join(err, d.fs.RemoveAll(temp.path)))
	}
	return nil
}

// staged is a back end whose every pack is one file.
type staged struct {
	*directory
	path string
}

func (s staged) open(_ context.Context, id layout.PackID, offset, length int64) (io.ReadCloser, error) {
	f, err := s.files.acquire(id, func(layout.PackID) string { return s.path })
	if err != nil {
		return nil, err
	}
	return &fileRange{SectionReader: *io.NewSectionReader(f.file, offset, length), cache: s.files, file: f}, nil
}

func (s *Store) stage(ctx context.Context, temp staged, x Extension) error {
	from, err := s.backend(x.Pack.Backend)
	if err != nil {
		return err
	}
	f, err := temp.fs.Create(temp.path, vfs.WriteCategoryUnspecified)
	if err != nil {
		return err
	}
	buf := s.buffers.get(1 << 20)
	defer buf.free()
	out := &packFile{dir: temp.directory, file: f, entrySynced: true}
	if x.From > 0 {
		err = copyRange(ctx, out, temp.directory, x.Pack.ID, 0, x.From, buf.bytes)
		temp.files.forget(x.Pack.ID)
	}
	if err == nil {
		err = copyRange(ctx, out, from, x.Pack.ID, x.From, x.To, buf.bytes)
	}
	if failure := errors.Join(out.sync(), out.Close()); failure != nil {
		return failure
	}
	return err
}

func copyRange(ctx context.Context, w io.Writer, from Backend, id layout.PackID, offset, end int64, buffer []byte) error {
	src, err := from.open(ctx, id, offset, end-offset)
	if err != nil {
		return asDamage(err)
	}
	for ; offset < end && err == nil; offset += int64(len(buffer)) {
		buffer = buffer[:min(int64(len(buffer)), end-offset)]
		n, readErr := io.ReadFull(src, buffer)
		if _, err = w.Write(buffer[:n]); err == nil {
			err = errors.Join(asDamage(readErr), ctx.Err())
		}
	}
	return errors.Join(err, src.Close())
}
