package pebblekv

import (
	"bytes"
	"errors"
	"slices"

	"github.com/cockroachdb/pebble/v2"
	"github.com/zeebo/xxh3"

	"s3gateway/internal/kv"
)

// tx is one attempt at a transaction.
type tx struct {
	store *Store
	batch *pebble.Batch
	began *commitRecord
	// points holds hashes of keys. A collision costs a needless retry.
	points  map[uint64]struct{}
	ranges  []*watchedCursor
	written [][]byte
	// additions are summed up until something needs them, since a transaction
	// tends to add to the same few counters again and again.
	additions []addition
}

type addition struct {
	key   []byte
	delta kv.Counters
}

const (
	maxAdditions = 32
	// fewWrites is how many are looked through one by one.
	fewWrites = 16
)

// index makes the batch readable. Most transactions never read what they wrote, and are spared that cost.
func (t *tx) index() error {
	if t.batch.Indexed() {
		return nil
	}
	plain := t.batch
	t.batch = t.store.db.NewIndexedBatch()
	return errors.Join(t.batch.Apply(plain, nil), plain.Close())
}

// flush writes out the additions, if one is to a key from lower to upper inclusive.
func (t *tx) flush(lower, upper []byte) error {
	if !slices.ContainsFunc(t.additions, func(a addition) bool {
		return bytes.Compare(a.key, lower) >= 0 && bytes.Compare(a.key, upper) <= 0
	}) {
		return nil
	}
	return t.flushAll()
}

func (t *tx) flushAll() error {
	for _, a := range t.additions {
		t.written = append(t.written, a.key)
		if err := t.batch.Merge(a.key, a.delta.Encode(), nil); err != nil {
			return err
		}
	}
	t.additions = t.additions[:0]
	return nil
}

func (t *tx) Get(key []byte) ([]byte, bool, error) {
	t.points[xxh3.Hash(key)] = struct{}{}
	if err := t.flush(key, key); err != nil {
		return nil, false, err
	}
	if (len(t.written) <= fewWrites || t.store.hot.covers(key)) && !slices.ContainsFunc(t.written, func(own []byte) bool { return bytes.Equal(own, key) }) {
		return t.store.get(key)
	}
	if err := t.index(); err != nil {
		return nil, false, err
	}
	return reader{t.batch}.Get(key)
}

func (t *tx) Range(lower, upper []byte) (kv.Cursor, error) {
	if err := errors.Join(t.flush(lower, upper), t.index()); err != nil {
		return nil, err
	}
	inner, err := reader{t.batch}.open(lower, upper)
	if err != nil {
		return nil, err
	}
	c := &watchedCursor{Cursor: inner, lower: lower, upper: upper}
	t.ranges = append(t.ranges, c)
	return c, nil
}

func (t *tx) Set(key, value []byte) error {
	t.written = append(t.written, key)
	return errors.Join(t.flush(key, key), t.batch.Set(key, value, nil))
}

func (t *tx) Delete(key []byte) error {
	t.written = append(t.written, key)
	return errors.Join(t.flush(key, key), t.batch.Delete(key, nil))
}

func (t *tx) Add(key []byte, delta kv.Counters) (err error) {
	at := slices.IndexFunc(t.additions, func(a addition) bool { return bytes.Equal(a.key, key) })
	if at < 0 {
		if len(t.additions) == maxAdditions {
			err = t.flushAll()
		}
		at, t.additions = len(t.additions), append(t.additions, addition{key: key})
	}
	t.additions[at].delta.Add(delta)
	return err
}

// stale reports whether a later commit wrote something that t read. The caller
// holds Store.commitMu.
func (t *tx) stale() bool {
	for c := t.began.next.Load(); c != nil; c = c.next.Load() {
		for _, key := range c.keys {
			if _, read := t.points[xxh3.Hash(key)]; read {
				return true
			}
			for _, r := range t.ranges {
				if r.covers(key) {
					return true
				}
			}
		}
	}
	return false
}

// watchedCursor notes how far a range was read. The gaps between keys count as
// read too, which rules out phantoms.
type watchedCursor struct {
	kv.Cursor
	lower, upper []byte
	furthest     []byte
	exhausted    bool
}

func (c *watchedCursor) Seek(key []byte) bool { return c.moved(c.Cursor.Seek(key)) }
func (c *watchedCursor) Next() bool           { return c.moved(c.Cursor.Next()) }

func (c *watchedCursor) moved(valid bool) bool {
	if !valid {
		c.exhausted = true
	} else if key := c.Key(); bytes.Compare(key, c.furthest) > 0 {
		c.furthest = append(c.furthest[:0], key...)
	}
	return valid
}

func (c *watchedCursor) covers(key []byte) bool {
	if bytes.Compare(key, c.lower) < 0 {
		return false
	}
	if c.exhausted {
		return bytes.Compare(key, c.upper) < 0
	}
	return bytes.Compare(key, c.furthest) <= 0
}
