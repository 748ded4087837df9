package pgkv

import (
	"bytes"
	"context"
	"slices"

	"github.com/jackc/pgx/v5"

	"s3gateway/internal/kv"
)

const (
	selectRows  = "SELECT key, slot, amount, value FROM gateway_entries WHERE "
	selectKey   = selectRows + "key = $1"
	selectKeys  = selectRows + "key = ANY($1) ORDER BY key"
	selectRange = selectRows + "key >= $1 AND key < $2 ORDER BY key"
)

// entry is a key with its value, which is not nil.
type entry struct{ key, value []byte }

func (e entry) equal(other entry) bool {
	return bytes.Equal(e.key, other.key) && bytes.Equal(e.value, other.value)
}

func (e entry) compare(key []byte) int { return bytes.Compare(e.key, key) }

// result is what a query found.
type result struct {
	entries []entry
	rows    int
}

// query queues a query whose rows come key by key, and has its result once the batch is sent.
func query(b *pgx.Batch, sql string, args ...any) *result {
	r := new(result)
	b.Queue(sql, args...).Query(r.gather)
	return r
}

func (r *result) gather(rows pgx.Rows) error {
	var sum kv.Counters
	finish := func() (err error) {
		if len(sum) > 0 {
			last := &r.entries[len(r.entries)-1]
			last.value, err = added(last.value, sum)
		}
		sum = sum[:0]
		return err
	}
	var row entry
	var slot int32
	var amount int64
	for ; rows.Next(); r.rows++ {
		if err := rows.Scan(&row.key, &slot, &amount, &row.value); err != nil {
			return err
		}
		if n := len(r.entries); n == 0 || r.entries[n-1].compare(row.key) != 0 {
			if err := finish(); err != nil {
				return err
			}
			r.entries = append(r.entries, entry{row.key, []byte{}})
		}
		if slot != 0 {
			sum.Add(append(make(kv.Counters, positionOf(slot)), amount))
		} else if len(row.value) > 0 {
			r.entries[len(r.entries)-1].value = row.value
		}
	}
	return finish()
}

// added returns a row of counters in stored form, with delta added.
func added(value []byte, delta kv.Counters) ([]byte, error) {
	sum := slices.Clone(delta)
	err := sum.AddEncoded(value)
	return sum.Encode(), err
}

// value returns a key's value, or nil.
func (r *result) value(key []byte) []byte {
	if at, found := slices.BinarySearchFunc(r.entries, key, entry.compare); found {
		return r.entries[at].value
	}
	return nil
}

// source reads the database, in whatever way its function sends a batch.
type source func(queue func(*pgx.Batch)) error

func (src source) get(key []byte) ([]byte, error) {
	var r *result
	if err := src(func(b *pgx.Batch) { r = query(b, selectKey, key) }); err != nil {
		return nil, err
	}
	return r.value(key), nil
}

// page returns all entries from a key up to end, which is upper unless there are more
// than about limit of them.
func (src source) page(from, upper []byte, limit int) (entries []entry, end []byte, err error) {
	for ; ; limit *= 2 {
		var r *result
		if err := src(func(b *pgx.Batch) { r = query(b, selectRange+" LIMIT $3", from, upper, limit) }); err != nil {
			return nil, nil, err
		}
		if r.rows < limit {
			return r.entries, upper, nil
		}
		// The last key may have more rows.
		if last := len(r.entries) - 1; last > 0 {
			return r.entries[:last], r.entries[last].key, nil
		}
	}
}

// Get implements kv.Store.
func (s *Store) Get(ctx context.Context, key []byte) ([]byte, bool, error) {
	if err := s.users.Enter(ctx); err != nil {
		return nil, false, err
	}
	defer s.users.Leave()
	return snapshot{func(queue func(*pgx.Batch)) error {
		var b pgx.Batch
		queue(&b)
		return once(ctx, s.readers, &b)
	}}.Get(key)
}

// View implements kv.Store.
func (s *Store) View(ctx context.Context, fn func(kv.Reader) error) error {
	if err := s.users.Enter(ctx); err != nil {
		return err
	}
	defer s.users.Leave()
	held := session{pool: s.readers}
	defer held.end(ctx)
	var failure error
	return fn(snapshot{func(queue func(*pgx.Batch)) error {
		if failure != nil {
			return failure
		}
		var b pgx.Batch
		if held.conn == nil {
			b.Queue("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")
		}
		queue(&b)
		if failure = ctx.Err(); failure == nil {
			failure = held.send(ctx, &b)
		}
		return failure
	}})
}

type snapshot struct{ source }

func (s snapshot) Get(key []byte) ([]byte, bool, error) {
	value, err := s.get(key)
	return value, value != nil, err
}

func (s snapshot) Range(lower, upper []byte) (kv.Cursor, error) {
	return &cursor{lower: lower, upper: upper, fetch: s.page}, nil
}
