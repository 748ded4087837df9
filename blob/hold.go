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
	kind  holdKind
}

type holdKind int

const (
	reading holdKind = iota
	writing
)

type holdTable struct {
	mu     sync.Mutex
	counts map[layout.Pack][2]int
}

// Hold holds the packs of the segments.
func (s *Store) Hold(segments []layout.Segment) *Hold {
	packs := make([]layout.Pack, len(segments))
	for i := range segments {
		packs[i] = segments[i].Pack
	}
	return s.holds.take(reading, packs...)
}

// Held reports whether anyone holds a pack.
func (s *Store) Held(pack layout.Pack) bool { return s.holds.count(pack) != [2]int{} }

// Reading returns the packs that readers hold.
func (s *Store) Reading() (packs []layout.PackID) {
	s.holds.mu.Lock()
	defer s.holds.mu.Unlock()
	for pack, counts := range s.holds.counts {
		if counts[reading] > 0 {
			packs = append(packs, pack.ID)
		}
	}
	return packs
}

// Writing reports whether a writer holds a pack. Once none does, nothing more
// will be written to it.
func (s *Store) Writing(pack layout.Pack) bool { return s.holds.count(pack)[writing] > 0 }

func (t *holdTable) count(pack layout.Pack) [2]int {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.counts[pack]
}

func (t *holdTable) take(kind holdKind, packs ...layout.Pack) *Hold {
	t.add(kind, packs, 1)
	return &Hold{t, packs, kind}
}

func (t *holdTable) add(kind holdKind, packs []layout.Pack, n int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, p := range packs {
		counts := t.counts[p]
		if counts[kind] += n; counts == [2]int{} {
			delete(t.counts, p)
		} else {
			t.counts[p] = counts
		}
	}
}

// Release ends the hold. It does nothing the second time, or on a nil Hold.
func (h *Hold) Release() {
	if h != nil {
		h.table.add(h.kind, h.packs, -1)
		h.packs = nil
	}
}
