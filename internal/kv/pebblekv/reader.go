package pebblekv

import (
	"bytes"
	"errors"

	"github.com/cockroachdb/pebble/v2"
)

// reader reads the database, a snapshot or an indexed batch.
type reader struct{ from pebble.Reader }

func (r reader) Get(key []byte) ([]byte, bool, error) {
	value, closer, err := r.from.Get(key)
	if errors.Is(err, pebble.ErrNotFound) {
		return nil, false, nil
	}
	if err != nil {
		return nil, false, err
	}
	value = bytes.Clone(value)
	return value, true, closer.Close()
}

func (r reader) open(lower, upper []byte) (cursor, error) {
	iter, err := r.from.NewIter(&pebble.IterOptions{LowerBound: lower, UpperBound: upper})
	return cursor{iter}, err
}

type cursor struct{ iter *pebble.Iterator }

// Seek does not move after a failure, because seeking would clear the error.
func (c cursor) Seek(key []byte) bool   { return c.iter.Error() == nil && c.iter.SeekGE(key) }
func (c cursor) Next() bool             { return c.iter.Next() }
func (c cursor) Key() []byte            { return c.iter.Key() }
func (c cursor) Value() ([]byte, error) { return c.iter.ValueAndErr() }
func (c cursor) Close() error           { return c.iter.Close() }
