package meta

import (
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"s3gateway/internal/layout"

	"s3gateway/internal/checksum"
	"s3gateway/internal/kv"
)

// recordVersion starts every record. A change to a record's fields takes a new
// one, along with a new StoreFormat.
const recordVersion = 1

// codec encodes or decodes a record. Each record lists its fields once, in a
// method that serves both directions, so the two cannot drift apart.
type codec struct {
	decoding bool
	out      []byte
	// in is a string so that decoded strings can share its one allocation.
	in  string
	err error
}

// record is a pointer to a type that can be stored.
type record interface{ fields(*codec) }

func encode(r record) []byte {
	c := codec{out: append(make([]byte, 0, 160), recordVersion)}
	r.fields(&c)
	return c.out
}

// decodeStart decodes the fields of r, and returns how many bytes follow them.
func decodeStart(key, value []byte, r record) (rest int, err error) {
	if len(value) == 0 || value[0] != recordVersion {
		return 0, fmt.Errorf("%w: record %q is of an unknown version", ErrDamaged, key)
	}
	c := codec{decoding: true, in: string(value[1:])}
	if r.fields(&c); c.err != nil {
		return 0, fmt.Errorf("%w: record %q: %w", ErrDamaged, key, c.err)
	}
	return len(c.in), nil
}

func decode(key, value []byte, r record) error {
	rest, err := decodeStart(key, value, r)
	if err == nil && rest > 0 {
		return fmt.Errorf("%w: record %q is too long", ErrDamaged, key)
	}
	return err
}

func (c *codec) fail(reason string) {
	if c.in = ""; c.err == nil {
		c.err = errors.New(reason)
	}
}

type integer interface {
	~uint8 | ~uint32 | ~uint64 | ~int | ~int64
}

// number handles a number that is rarely negative, as a varint.
func number[N integer](c *codec, n *N) {
	if !c.decoding {
		c.out = binary.AppendUvarint(c.out, uint64(*n))
		return
	}
	value, width := binary.Uvarint([]byte(c.in[:min(len(c.in), binary.MaxVarintLen64)]))
	if *n = N(value); width <= 0 || uint64(*n) != value {
		c.fail("bad number")
		return
	}
	c.in = c.in[width:]
}

func (c *codec) flag(b *bool) {
	var n uint8
	if *b {
		n = 1
	}
	if number(c, &n); c.decoding {
		*b = n == 1
	}
}

// time keeps milliseconds, and the zero time as zero.
func (c *codec) time(t *time.Time) {
	var millis int64
	if !t.IsZero() {
		millis = t.UnixMilli()
	}
	if number(c, &millis); c.decoding && millis != 0 {
		*t = time.UnixMilli(millis).UTC()
	}
}

// length handles a count of things that take at least a byte each.
func (c *codec) length(n int) int {
	if number(c, &n); c.decoding && (n < 0 || n > len(c.in)) {
		c.fail("bad length")
		return 0
	}
	return n
}

func text[S ~string](c *codec, s *S) {
	if n := c.length(len(*s)); c.decoding {
		*s, c.in = S(c.in[:n]), c.in[n:]
	} else {
		c.out = append(c.out, *s...)
	}
}

func (c *codec) fixed(b []byte) {
	switch {
	case !c.decoding:
		c.out = append(c.out, b...)
	case len(c.in) < len(b):
		c.fail("cut short")
	default:
		c.in = c.in[copy(b, c.in):]
	}
}

func list[T any](c *codec, items *[]T, each func(*T, *codec)) {
	if n := c.length(len(*items)); c.decoding && n > 0 {
		*items = make([]T, n)
	}
	for i := range *items {
		each(&(*items)[i], c)
	}
}

func (c *codec) algorithm(a *checksum.Algorithm) {
	if number(c, a); !a.Known() {
		c.fail("unknown checksum algorithm")
	}
}

func (c *codec) checksum(s *checksum.Sum) {
	c.algorithm(&s.Algorithm)
	text(c, &s.Digest)
}

func (c *codec) sealed(s *layout.Sealed) {
	c.fixed(s.Master[:])
	text(c, &s.Box)
}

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

func (t *Tx) put(key indexKey, r record) error { return t.writes.Set(key, encode(r)) }

// scan calls fn for the keys that have the prefix, beginning at from if it is
// not nil. The slices are valid only during the call.
func (r Reader) scan(prefix, from indexKey, fn func(key, value []byte) error) error {
	if from == nil {
		from = prefix
	}
	c, err := r.kv.Range(prefix, kv.PrefixEnd(prefix))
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
