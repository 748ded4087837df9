package pgkv

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"

	"s3gateway/internal/kv"
)

// change is all that is done to one key: first cleared, then value, then delta.
type change struct {
	cleared bool
	value   []byte
	delta   kv.Counters
}

// then returns the effect of c followed by next.
func (c change) then(next change) change {
	if next.cleared {
		return next
	}
	if next.value != nil {
		c.value, c.delta = next.value, nil
	}
	c.delta = slices.Clone(c.delta)
	c.delta.Add(next.delta)
	return c
}

func (c change) replaces() bool { return c.cleared || c.value != nil }

// apply returns what becomes of a value. Nil is none.
func (c change) apply(value []byte) ([]byte, error) {
	if c.replaces() {
		value = c.value
	}
	if len(c.delta) == 0 {
		return value, nil
	}
	return added(value, c.delta)
}

// span is a page that a cursor fetched, of which it has looked at the keys up to end.
type span struct {
	from, end []byte
	entries   []entry
}

func (s *span) seen() []entry {
	n, _ := slices.BinarySearchFunc(s.entries, s.end, entry.compare)
	return s.entries[:n]
}

func (s *span) covers(key string) bool { return string(s.from) <= key && key < string(s.end) }

// tx is one attempt at a transaction.
type tx struct {
	source source
	// points has the values that were read, and nil for keys that were absent.
	points map[string][]byte
	spans  []*span
	writes map[string]change
	// expected are sorted keys that it is likely to read, and ahead has them once it reads one.
	expected [][]byte
	ahead    *result
}

func newTx(expected [][]byte) *tx {
	return &tx{points: make(map[string][]byte), writes: make(map[string]change), expected: expected}
}

func (t *tx) read(key []byte) ([]byte, error) {
	if _, expected := slices.BinarySearchFunc(t.expected, key, bytes.Compare); !expected {
		return t.source.get(key)
	}
	if t.ahead == nil {
		var r *result
		if err := t.source(func(b *pgx.Batch) { r = query(b, selectKeys, t.expected) }); err != nil {
			return nil, err
		}
		t.ahead = r
	}
	return t.ahead.value(key), nil
}

func (t *tx) Get(key []byte) (value []byte, found bool, err error) {
	c := t.writes[string(key)]
	value, known := t.points[string(key)]
	if !known && !c.replaces() {
		if value, err = t.read(key); err != nil {
			return nil, false, err
		}
		t.points[string(key)] = value
	}
	value, err = c.apply(value)
	return bytes.Clone(value), value != nil, err
}

func (t *tx) Range(lower, upper []byte) (kv.Cursor, error) {
	// Like Pebble's, a cursor does not see what is written after it was opened.
	own := make(map[string]change)
	for key, c := range t.writes {
		if string(lower) <= key && key < string(upper) {
			own[key] = c
		}
	}
	last := new(span)
	return &cursor{
		lower: lower, upper: upper,
		fetch: func(from, upper []byte, limit int) ([]entry, []byte, error) {
			entries, end, err := t.source.page(from, upper, limit)
			if err != nil {
				return nil, nil, err
			}
			last = &span{from, from, entries}
			t.spans = append(t.spans, last)
			entries, err = overlay(span{from, end, entries}, own)
			return entries, end, err
		},
		reached: func(key []byte) {
			if bytes.Compare(key, last.end) > 0 {
				last.end = key
			}
		},
	}, nil
}

// overlay returns a page as some changes leave it.
func overlay(page span, changes map[string]change) (entries []entry, err error) {
	for _, e := range page.entries {
		if _, changed := changes[string(e.key)]; !changed {
			entries = append(entries, e)
		}
	}
	stored := result{entries: page.entries}
	for key, c := range changes {
		if !page.covers(key) {
			continue
		}
		e := entry{key: []byte(key)}
		if e.value, err = c.apply(stored.value(e.key)); err != nil {
			return nil, err
		} else if e.value != nil {
			entries = append(entries, e)
		}
	}
	slices.SortFunc(entries, func(a, b entry) int { return a.compare(b.key) })
	return entries, nil
}

// write refuses here what the database would refuse for a whole group.
func (t *tx) write(key []byte, c change) error {
	if len(key) > maxKey || len(c.delta) > maxCounters {
		return fmt.Errorf("the index takes keys of up to %d bytes, and up to %d counters", maxKey, maxCounters)
	}
	t.writes[string(key)] = t.writes[string(key)].then(c)
	return nil
}

func (t *tx) Set(key, value []byte) error {
	return t.write(key, change{value: append([]byte{}, value...)})
}

func (t *tx) Delete(key []byte) error { return t.write(key, change{cleared: true}) }

func (t *tx) Add(key []byte, delta kv.Counters) error { return t.write(key, change{delta: delta}) }
