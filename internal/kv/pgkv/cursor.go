package pgkv

import (
	"bytes"
	"slices"
)

// Pages start small, as most cursors want one entry or a few, and grow as they are used up.
const (
	firstPage   = 16
	largestPage = 1024
)

// cursor walks a range a page at a time.
type cursor struct {
	lower, upper []byte
	fetch        func(from, upper []byte, limit int) (entries []entry, end []byte, err error)
	// reached, if set, is told how far into the last page the cursor has looked.
	reached func(key []byte)

	// entries are all from the key from up to end.
	entries   []entry
	from, end []byte
	at        int
	limit     int
	err       error
}

func (c *cursor) Seek(key []byte) bool {
	if bytes.Compare(key, c.lower) < 0 {
		key = c.lower
	}
	if c.err != nil || bytes.Compare(key, c.upper) >= 0 {
		c.entries, c.from, c.end = nil, c.upper, c.upper
		return false
	}
	if bytes.Compare(key, c.from) >= 0 && bytes.Compare(key, c.end) < 0 {
		c.at, _ = slices.BinarySearchFunc(c.entries, key, entry.compare)
	} else {
		// One who jumps beyond a page would waste most of a larger one.
		c.load(bytes.Clone(key), max(firstPage, c.limit/2))
	}
	return c.settle()
}

func (c *cursor) Next() bool {
	c.at++
	return c.settle()
}

func (c *cursor) load(from []byte, limit int) {
	c.from, c.limit, c.at = from, limit, 0
	c.entries, c.end, c.err = c.fetch(from, c.upper, limit)
}

// settle moves on to the next page until there is an entry.
func (c *cursor) settle() bool {
	for c.err == nil && c.at >= len(c.entries) {
		if c.reached != nil {
			c.reached(c.end)
		}
		if bytes.Equal(c.end, c.upper) {
			return false
		}
		c.load(c.end, min(4*c.limit, largestPage))
	}
	if c.err == nil && c.reached != nil {
		c.reached(append(slices.Clip(c.Key()), 0))
	}
	return c.err == nil
}

func (c *cursor) Key() []byte            { return c.entries[c.at].key }
func (c *cursor) Value() ([]byte, error) { return c.entries[c.at].value, nil }
func (c *cursor) Close() error           { return c.err }
