package meta

import (
	"fmt"
	"slices"

	"github.com/google/uuid"

	"s3gateway/internal/layout"
)

// StoreFormat is the format of the stores that this build writes. Format 2 adds optional fields
// to records, which a build of format 1 would take for damage.
const StoreFormat = 2

// Store is the record that identifies a store.
type Store struct {
	ID uuid.UUID
	// Epoch is never below the one in a back end's mark, unless this index is
	// an older copy.
	Epoch uint64
	// Marks has the epoch that each back end is known to have reached.
	Marks []Mark
	// MasterKey is the key that was last put to use.
	MasterKey layout.KeyID
}

func (s *Store) fields(c *codec) {
	c.fixed(s.ID[:])
	number(c, &s.Epoch)
	c.fixed(s.MasterKey[:])
	list(c, &s.Marks, func(m *Mark, c *codec) {
		text(c, &m.Backend)
		number(c, &m.Epoch)
	})
}

// Mark is an epoch that was written to a back end.
type Mark struct {
	Backend layout.BackendName
	Epoch   uint64
}

// SetMark records the epoch that a back end has reached.
func (s *Store) SetMark(name layout.BackendName, epoch uint64) {
	s.Marks = append(slices.DeleteFunc(s.Marks, func(m Mark) bool { return m.Backend == name }), Mark{name, epoch})
}

// formatNumber has a key to itself and a shape that never changes, so that any
// build can read it before it reads anything else.
type formatNumber uint64

func (f *formatNumber) fields(c *codec) { number(c, f) }

func formatKey() indexKey { return spaceStore.key().text("format") }
func storeKey() indexKey  { return spaceStore.key().text("store") }

// Store returns the store's record, which a new index lacks. It refuses a store
// of a newer format.
func (r Reader) Store() (s Store, found bool, err error) {
	var format formatNumber
	if found, err = r.get(formatKey(), &format); err != nil || !found {
		return Store{}, false, err
	}
	if format > StoreFormat {
		return Store{}, false, fmt.Errorf("the store has format %d, and this build reads up to %d (this is not the objects' --format): use a newer gateway", format, StoreFormat)
	}
	err = r.require(storeKey(), &s)
	return s, true, err
}

// PutStore writes the store's record, and marks the store with this build's format.
func (t *Tx) PutStore(s Store) error {
	format := formatNumber(StoreFormat)
	if err := t.put(formatKey(), &format); err != nil {
		return err
	}
	return t.UpdateStore(s)
}

// UpdateStore writes the record of a store that exists, and leaves it in its format.
func (t *Tx) UpdateStore(s Store) error { return t.put(storeKey(), &s) }
