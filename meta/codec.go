package meta

import (
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"s3gateway/internal/checksum"
	"s3gateway/internal/layout"
)

// recordVersion starts every record. It never changes for an added field, which is an
// optional one: see codec.optional.
const recordVersion = 1

// usualRecord is a size that most records are within.
const usualRecord = 160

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
	c := codec{out: append(make([]byte, 0, usualRecord), recordVersion)}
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
		return fmt.Errorf("%w: record %q is too long, or has a field that this build does not know", ErrDamaged, key)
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

// fieldTag names an optional field within one type of record. The numbers are stored, begin at
// 1, and are never given a second meaning.
type fieldTag uint8

// optional handles a field that records may lack, and so is how a type of record grows. Such
// fields follow all others, in the order of their tags, and one is written only if it is set.
// A record without any is just as format 1 has it. A tag that this build does not know is
// left over at the record's end, so the record is refused, and never rewritten without it.
//
// Only a whole record can have them, and not a part that other fields follow.
func (c *codec) optional(tag fieldTag, set bool, fields func()) {
	switch {
	case !c.decoding && set:
		c.out = append(c.out, byte(tag))
		fields()
	case c.decoding && c.in != "" && c.in[0] == byte(tag):
		c.in = c.in[1:]
		fields()
	}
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
