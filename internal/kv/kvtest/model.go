package kvtest

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"s3gateway/internal/kv"
)

// agreesWithAMap makes random writes, and walks random ranges with random jumps, in
// transactions and in snapshots. The keys are enough to fill several pages of a cursor.
func agreesWithAMap(t *testing.T, s kv.Store) {
	stored := make(map[string]kv.Counters)
	for round := range uint64(30) {
		var model map[string]kv.Counters
		update(t, s, func(tx kv.Tx) (err error) {
			rng := rand.New(rand.NewPCG(round, 1))
			model = maps.Clone(stored)
			for range 60 {
				err = errors.Join(err, randomWrite(rng, tx, model))
			}
			return errors.Join(err, randomWalk(rng, tx, model))
		})
		stored = model
		if err := s.View(t.Context(), func(r kv.Reader) error { return randomWalk(rand.New(rand.NewPCG(round, 2)), r, stored) }); err != nil {
			t.Fatal(err)
		}
	}
}

func randomKey(rng *rand.Rand) string {
	return string([]byte{'k', byte(rng.IntN(16) * 17), byte(rng.IntN(16) * 17)}[:2+rng.IntN(2)])
}

func randomWrite(rng *rand.Rand, tx kv.Tx, model map[string]kv.Counters) error {
	key, row := randomKey(rng), kv.Counters{rng.Int64N(3) - 1, rng.Int64N(1000), 0}[:1+rng.IntN(3)]
	switch rng.IntN(4) {
	case 0:
		delete(model, key)
		return tx.Delete([]byte(key))
	case 1:
		model[key] = row[:rng.IntN(len(row)+1)]
		return errors.Join(tx.Delete([]byte(key)), tx.Set([]byte(key), model[key].Encode()))
	}
	sum := slices.Clone(model[key])
	sum.Add(row)
	model[key] = sum
	return tx.Add([]byte(key), row)
}

func randomWalk(rng *rand.Rand, r kv.Reader, model map[string]kv.Counters) error {
	key := randomKey(rng)
	row, exists := model[key]
	if value, found, err := r.Get([]byte(key)); err != nil || found != exists || string(value) != string(row.Encode()) {
		return errors.Join(err, fmt.Errorf("key %q has %q, found %t; want %v", key, value, found, row))
	}
	a, b := randomKey(rng), randomKey(rng)
	lower, upper := min(a, b), max(a, b)+"\x00"
	keys := slices.DeleteFunc(slices.Sorted(maps.Keys(model)), func(key string) bool { return key < lower || key >= upper })
	c, err := r.Range([]byte(lower), []byte(upper))
	if err != nil {
		return err
	}
	for step, at := 0, len(keys); step < 300; step++ {
		var ok bool
		if at == len(keys) || rng.IntN(40) == 0 {
			key := randomKey(rng)
			at, _ = slices.BinarySearch(keys, key)
			ok = c.Seek([]byte(key))
		} else {
			at, ok = at+1, c.Next()
		}
		if ok != (at < len(keys)) {
			return errors.Join(c.Close(), fmt.Errorf("from %q to %q, entry %d of %d: the cursor says %t", lower, upper, at, len(keys), ok))
		}
		if !ok {
			continue
		}
		if value, err := c.Value(); err != nil || string(c.Key()) != keys[at] || string(value) != string(model[keys[at]].Encode()) {
			return errors.Join(err, fmt.Errorf("the cursor has %q=%q, want %q=%v", c.Key(), value, keys[at], model[keys[at]]), c.Close())
		}
	}
	return c.Close()
}
