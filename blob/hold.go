package blob

import (
	"sync"

	"s3gateway/internal/layout"
)

// Hold marks packs as in use, whatever the index says of them. A writer needs
// one because bytes that are not yet committed look dead, and a reader because
// its object may be deleted meanwhile.
type Hold struct {
	table *holdTable
	packs []layout.Pack
}

type holdTable struct {
	mu     sync.Mutex
	counts map[layout.Pack]int
}

// Hold holds the packs of the segments.
func (s *Store) Hold(segments []layout.Segment) *Hold {
	packs := make([]layout.Pack, len(segments))
	for i := range segments {
		packs[i] = segments[i].Pack
	}
	return s.holds.take(packs...)
}

// Held reports whether anyone holds a pack. Once a pack has been found unheld,
// nothing more will be written to it.
func (s *Store) Held(pack layout.Pack) bool {
	s.holds.mu.Lock()
	defer s.holds.mu.Unlock()
	return s.holds.counts[pack] > 0
}

func (t *holdTable) take(packs ...layout.Pack) *Hold {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, p := range packs {
		t.counts[p]++
	}
	return &Hold{table: t, packs: packs}
}

// Release ends the hold. It does nothing the second time, or on a nil Hold.
func (h *Hold) Release() {
	if h == nil {
		return
	}
	h.table.mu.Lock()
	defer h.table.mu.Unlock()
	for _, p := range h.packs {
		if h.table.counts[p]--; h.table.counts[p] == 0 {
			delete(h.table.counts, p)
		}
	}
	h.packs = nil
}
