package meta

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"s3gateway/internal/kv"
)

func (r Reader) get(key indexKey, into record) (found bool, err error) {
	value, found, err := r.kv.Get(key)
	if err != nil || !found {
		return false, err
	}
	return true, decode(key, value, into)
}

// require reads a record that another one refers to.
func (r Reader) require(key indexKey, into record) error {
	found, err := r.get(key, into)
	if err == nil && !found {
		return fmt.Errorf("%w: record %q is missing", ErrDamaged, []byte(key))
	}
	return err
}

// put uses one buffer for all records, as Set keeps no value.
func (t *Tx) put(key indexKey, r record) error {
	t.encoder.out = append(slices.Grow(t.encoder.out[:0], usualRecord), recordVersion)
	r.fields(&t.encoder)
	return t.writes.Set(key, t.encoder.out)
}

// scan calls fn for the keys that have the prefix, beginning at from if it is
// not nil. The slices are valid only during the call.
func (r Reader) scan(prefix, from indexKey, fn func(key, value []byte) error) error {
	if bytes.Compare(from, prefix) < 0 {
		from = prefix
	}
	return r.scanRange(from, kv.PrefixEnd(prefix), fn)
}

func (r Reader) scanRange(from, end []byte, fn func(key, value []byte) error) error {
	if bytes.Compare(from, end) >= 0 {
		return nil
	}
	c, err := r.kv.Range(from, end)
	if err != nil {
		return err
	}
	for ok := c.Seek(from); ok; ok = c.Next() {
		var value []byte
		if value, err = c.Value(); err == nil {
			err = fn(c.Key(), value)
		}
		if err != nil {
			break
		}
	}
	if errors.Is(err, ErrStop) {
		err = nil
	}
	return errors.Join(err, c.Close())
}

// pointer constrains P to be *T and a record.
type pointer[T any] interface {
	*T
	record
}

// scanRecords is scan, with each value decoded.
func scanRecords[T any, P pointer[T]](r Reader, prefix, from indexKey, fn func(key []byte, rec T) error) error {
	return r.scan(prefix, from, func(key, value []byte) error {
		var rec T
		if err := decode(key, value, P(&rec)); err != nil {
			return err
		}
		return fn(key, rec)
	})
}

// firstRecords returns up to limit records, and whether more follow.
func firstRecords[T any, P pointer[T]](r Reader, prefix, from indexKey, limit int) (records []T, more bool, err error) {
	err = scanRecords[T, P](r, prefix, from, func(_ []byte, rec T) error {
		if more = len(records) == limit; more {
			return ErrStop
		}
		records = append(records, rec)
		return nil
	})
	return records, more, err
}

// deleteAll deletes the keys that have a prefix, of which there must be few.
func (t *Tx) deleteAll(prefix indexKey) error {
	return t.scan(prefix, nil, func(key, _ []byte) error { return t.writes.Delete(bytes.Clone(key)) })
}

// deleteIfThere spares a transaction that would otherwise write nothing its sync.
func (t *Tx) deleteIfThere(key indexKey) error {
	if _, found, err := t.kv.Get(key); err != nil || !found {
		return err
	}
	return t.writes.Delete(key)
}
