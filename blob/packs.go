package blob

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

	"github.com/google/uuid"

	"s3gateway/internal/layout"
)

// openPack is a pack that is being written, and held until it is closed.
type openPack struct {
	pack   layout.Pack
	hold   *Hold
	writer packWriter
	length int64
}

func (s *Store) createPack(ctx context.Context, name layout.BackendName, urgent bool) (*openPack, error) {
	backend, err := s.backend(name)
	if err != nil {
		return nil, err
	}
	id, err := uuid.NewV7()
	if err != nil {
		return nil, err
	}
	p := &openPack{pack: layout.Pack{Backend: name, ID: layout.PackID(id)}}
	p.hold = s.holds.take(writing, p.pack)
	if err = s.announce(ctx, p.pack); err == nil {
		p.writer, err = backend.create(ctx, p.pack.ID, urgent)
	}
	if err != nil {
		p.hold.Release()
		return nil, fmt.Errorf("create pack %v: %w", p.pack, err)
	}
	return p, nil
}

func (p *openPack) write(data []byte) error {
	n, err := p.writer.Write(data)
	p.length += int64(n)
	return err
}

func (p *openPack) close() error {
	defer p.hold.Release()
	return p.writer.Close()
}

// PackSize returns the length of a pack, and whether it exists.
func (s *Store) PackSize(ctx context.Context, pack layout.Pack) (size int64, exists bool, err error) {
	backend, err := s.backend(pack.Backend)
	if err != nil {
		return 0, false, err
	}
	size, err = backend.size(ctx, pack.ID)
	if errors.Is(err, fs.ErrNotExist) {
		return 0, false, nil
	}
	return size, err == nil, err
}

// DiscardPack drops what a writer left of a pack that never came to exist.
func (s *Store) DiscardPack(ctx context.Context, pack layout.Pack) error {
	backend, err := s.backend(pack.Backend)
	if err != nil {
		return err
	}
	return backend.discard(ctx, pack.ID)
}

// FreeSpace returns how many more bytes fit on a back end, if that is known.
func (s *Store) FreeSpace(name layout.BackendName) (bytes int64, known bool) {
	if backend, ok := s.backends[name]; ok {
		return backend.freeSpace()
	}
	return 0, false
}

// ListPacks calls fn for each pack on a back end until it returns an error.
func (s *Store) ListPacks(ctx context.Context, name layout.BackendName, fn func(layout.Pack) error) error {
	backend, err := s.backend(name)
	if err != nil {
		return err
	}
	return backend.list(ctx, func(id layout.PackID) error { return fn(layout.Pack{Backend: name, ID: id}) })
}

// RemovePacks deletes packs, and returns those that are durably gone even if it
// fails on others. The caller must know that nothing refers to them and nobody
// holds them. A pack that is already gone is no error.
func (s *Store) RemovePacks(ctx context.Context, packs []layout.Pack) (removed []layout.Pack, failure error) {
	byBackend := make(map[layout.BackendName][]layout.PackID)
	for _, p := range packs {
		byBackend[p.Backend] = append(byBackend[p.Backend], p.ID)
	}
	for name, ids := range byBackend {
		var gone []layout.PackID
		backend, err := s.backend(name)
		if err == nil {
			gone, err = backend.remove(ctx, ids)
		}
		if err != nil {
			failure = fmt.Errorf("remove packs from back end %q: %w", name, err)
		}
		for _, id := range gone {
			removed = append(removed, layout.Pack{Backend: name, ID: id})
		}
	}
	return removed, failure
}
