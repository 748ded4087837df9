package pgkv

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/jackc/pgx/v5"
)

// group is transactions that commit together, in order.
type group struct {
	members []*tx
	// stale has the verdicts of the last try.
	stale []bool
}

func (g *group) verdict(member int, failure error) error {
	if failure == nil && g.stale[member] {
		return errStale
	}
	return failure
}

// commit makes one try, in two round trips.
func (g *group) commit(ctx context.Context, s *Store, hasTurn bool) error {
	held := session{pool: s.committers}
	defer held.end(ctx)
	writes := slices.ContainsFunc(g.members, func(t *tx) bool { return len(t.writes) > 0 })

	var b pgx.Batch
	b.Queue("BEGIN ISOLATION LEVEL SERIALIZABLE")
	if writes && !hasTurn {
		// One row for all would never be free, as PostgreSQL lets sharers pass one who waits.
		b.Queue("SELECT id FROM gateway_turn WHERE id = $1 FOR SHARE", s.shard)
		// That can happen on a busy bucket's record too, and then the turn has to help.
		b.Queue("SET LOCAL lock_timeout = '200ms'")
	}
	now := g.queueReads(&b)
	if !writes {
		b.Queue("COMMIT")
	}
	if err := held.send(ctx, &b); err != nil {
		return err
	}
	changes := g.judge(now)
	if !writes {
		return nil
	}

	b = pgx.Batch{}
	queueWrites(&b, changes, s.shard)
	b.Queue("COMMIT")
	err := held.send(ctx, &b)
	if err != nil && !errors.Is(err, errContended) {
		return fmt.Errorf("the commit may or may not have happened: %w", err)
	}
	return err
}

// present is all that a group has read, as it is now.
type present struct {
	points *result
	spans  map[*span]*result
}

func (g *group) queueReads(b *pgx.Batch) present {
	now := present{new(result), make(map[*span]*result)}
	read, relied := make(map[string]bool), make(map[string]bool)
	for _, t := range g.members {
		for key, value := range t.points {
			read[key] = true
			if _, written := t.writes[key]; value != nil && !written && len(t.writes) > 0 {
				relied[key] = true
			}
		}
		for _, s := range t.spans {
			now.spans[s] = query(b, selectRange, s.from, s.end)
		}
	}
	if len(read) > 0 {
		now.points = query(b, selectKeys, sortedKeys(read))
	}
	// Serializability alone would let the group commit after a change to a record that
	// it relies on, as if it had come first: a write could then land in a snapshot that
	// has already been published and read.
	if len(relied) > 0 {
		b.Queue("SELECT slot FROM gateway_entries WHERE key = ANY($1) FOR SHARE NOWAIT", sortedKeys(relied))
	}
	return now
}

func sortedKeys[T any](set map[string]T) (keys [][]byte) {
	for _, key := range slices.Sorted(maps.Keys(set)) {
		keys = append(keys, []byte(key))
	}
	return keys
}

// judge returns the writes of the members that would read now what they read before.
func (g *group) judge(now present) map[string]change {
	changes := make(map[string]change)
	g.stale = make([]bool, len(g.members))
	for i, t := range g.members {
		if g.stale[i] = t.stale(now, changes); !g.stale[i] {
			for key, c := range t.writes {
				changes[key] = changes[key].then(c)
			}
		}
	}
	return changes
}

func (t *tx) stale(now present, earlier map[string]change) bool {
	for key, was := range t.points {
		is := now.points.value([]byte(key))
		if _, changed := earlier[key]; changed || (was == nil) != (is == nil) || !bytes.Equal(was, is) {
			return true
		}
	}
	for _, s := range t.spans {
		if !slices.EqualFunc(s.seen(), now.spans[s].entries, entry.equal) {
			return true
		}
		for key := range earlier {
			if s.covers(key) {
				return true
			}
		}
	}
	return false
}

// queueWrites goes in key order, so that two groups rarely deadlock.
func queueWrites(b *pgx.Batch, changes map[string]change, shard int32) {
	var cleared, keys, values [][]byte
	var slots []int32
	var amounts []int64
	for _, key := range slices.Sorted(maps.Keys(changes)) {
		c := changes[key]
		row := func(slot int32, amount int64, value []byte) {
			keys, slots, amounts, values = append(keys, []byte(key)), append(slots, slot), append(amounts, amount), append(values, value)
		}
		if c.cleared {
			cleared = append(cleared, []byte(key))
		}
		if c.value != nil {
			row(0, 0, c.value)
		}
		for position, amount := range c.delta {
			// The last one gives the row of counters its length.
			if amount != 0 || position == len(c.delta)-1 {
				row(slotOf(shard, position), amount, []byte{})
			}
		}
	}
	if len(cleared) > 0 {
		b.Queue("DELETE FROM gateway_entries WHERE key = ANY($1)", cleared)
	}
	if len(keys) > 0 {
		b.Queue(`INSERT INTO gateway_entries AS old (key, slot, amount, value)
			SELECT * FROM unnest($1::bytea[], $2::integer[], $3::bigint[], $4::bytea[])
			ON CONFLICT (key, slot) DO UPDATE SET amount = old.amount + excluded.amount, value = excluded.value`,
			keys, slots, amounts, values)
	}
}
