// Package kvtest is the test suite that every kv.Store must pass.
package kvtest

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"sync"
	"testing"

	"s3gateway/internal/kv"
)

// Run tests stores made by open, which returns an empty one and closes it when
// the test ends.
func Run(t *testing.T, open func(*testing.T) kv.Store) {
	for name, test := range map[string]func(*testing.T, kv.Store){
		"ReadsOwnWrites":          readsOwnWrites,
		"ErrorDiscardsWrites":     errorDiscardsWrites,
		"ViewIsASnapshot":         viewIsASnapshot,
		"NoLostUpdates":           noLostUpdates,
		"GetSeesEveryCommit":      getSeesEveryCommit,
		"NoWriteSkew":             noWriteSkew,
		"NoPhantoms":              noPhantoms,
		"StaleErrorIsRetried":     staleErrorIsRetried,
		"CountersDoNotConflict":   countersDoNotConflict,
		"AdditionsKeepTheirOrder": additionsKeepTheirOrder,
		"AgreesWithAMap":          agreesWithAMap,
		"SequenceRises":           sequenceRises,
	} {
		t.Run(name, func(t *testing.T) { test(t, open(t)) })
	}
}

func update(t *testing.T, s kv.Store, fn func(kv.Tx) error) {
	t.Helper()
	if err := s.Update(t.Context(), fn); err != nil {
		t.Error(err)
	}
}

func set(t *testing.T, s kv.Store, key, value string) {
	t.Helper()
	update(t, s, func(tx kv.Tx) error { return tx.Set([]byte(key), []byte(value)) })
}

// contents lists the keys from "a" up to "z" as key=value.
func contents(r kv.Reader) ([]string, error) {
	c, err := r.Range([]byte("a"), []byte("z"))
	if err != nil {
		return nil, err
	}
	var all []string
	for ok := c.Seek([]byte("a")); ok; ok = c.Next() {
		value, err := c.Value()
		if err != nil {
			return nil, errors.Join(err, c.Close())
		}
		all = append(all, fmt.Sprintf("%s=%s", c.Key(), value))
	}
	return all, c.Close()
}

func expect(r kv.Reader, want ...string) error {
	got, err := contents(r)
	if err == nil && !slices.Equal(got, want) {
		err = fmt.Errorf("the store has %q, want %q", got, want)
	}
	return err
}

func expectStored(t *testing.T, s kv.Store, want ...string) {
	t.Helper()
	if err := s.View(t.Context(), func(r kv.Reader) error { return expect(r, want...) }); err != nil {
		t.Error(err)
	}
}

// overtaken runs a transaction that another commit overtakes once, between its
// reads and its writes.
func overtaken(t *testing.T, s kv.Store, other func(), read, write func(kv.Tx) error) {
	t.Helper()
	once := sync.OnceFunc(other)
	update(t, s, func(tx kv.Tx) error {
		if err := read(tx); err != nil {
			return err
		}
		once()
		return write(tx)
	})
}

func readsOwnWrites(t *testing.T, s kv.Store) {
	set(t, s, "a", "1")
	set(t, s, "c", "3")
	set(t, s, "z", "outside")
	update(t, s, func(tx kv.Tx) error {
		return errors.Join(tx.Delete([]byte("a")), tx.Set([]byte("b"), []byte("2")), expect(tx, "b=2", "c=3"))
	})
	expectStored(t, s, "b=2", "c=3")
}

func errorDiscardsWrites(t *testing.T, s kv.Store) {
	refusal := errors.New("refused")
	err := s.Update(t.Context(), func(tx kv.Tx) error {
		return errors.Join(tx.Set([]byte("a"), nil), tx.Add([]byte("b"), kv.Counters{1}), refusal)
	})
	if !errors.Is(err, refusal) {
		t.Errorf("Update returned %v", err)
	}
	expectStored(t, s)
}

func viewIsASnapshot(t *testing.T, s kv.Store) {
	set(t, s, "a", "old")
	err := s.View(t.Context(), func(r kv.Reader) error {
		before := expect(r, "a=old")
		set(t, s, "a", "new")
		set(t, s, "b", "new")
		return errors.Join(before, expect(r, "a=old"))
	})
	if err != nil {
		t.Error(err)
	}
}

func noLostUpdates(t *testing.T, s kv.Store) {
	set(t, s, "n", "0")
	var wg sync.WaitGroup
	for range 16 {
		wg.Go(func() {
			for range 50 {
				update(t, s, func(tx kv.Tx) error {
					value, _, err := tx.Get([]byte("n"))
					n, parseErr := strconv.Atoi(string(value))
					return errors.Join(err, parseErr, tx.Set([]byte("n"), []byte(strconv.Itoa(n+1))))
				})
			}
		})
	}
	wg.Wait()
	expectStored(t, s, "n=800")
}

// Each side takes its own key unless the other's is taken.
func noWriteSkew(t *testing.T, s kv.Store) {
	take := func(mine, theirs string, other func()) {
		var taken bool
		overtaken(t, s, other,
			func(tx kv.Tx) (err error) { _, taken, err = tx.Get([]byte(theirs)); return err },
			func(tx kv.Tx) error {
				if taken {
					return nil
				}
				return tx.Set([]byte(mine), nil)
			})
	}
	take("a", "b", func() { take("b", "a", func() {}) })
	expectStored(t, s, "b=")
}

// Each side adds a key if the range is empty.
func noPhantoms(t *testing.T, s kv.Store) {
	addIfEmpty := func(key string, other func()) {
		var seen []string
		overtaken(t, s, other,
			func(tx kv.Tx) (err error) { seen, err = contents(tx); return err },
			func(tx kv.Tx) error {
				if len(seen) > 0 {
					return nil
				}
				return tx.Set([]byte(key), nil)
			})
	}
	addIfEmpty("a", func() { addIfEmpty("b", func() {}) })
	expectStored(t, s, "b=")
}

func staleErrorIsRetried(t *testing.T, s kv.Store) {
	var hasA bool
	overtaken(t, s,
		func() {
			update(t, s, func(tx kv.Tx) error {
				return errors.Join(tx.Set([]byte("a"), nil), tx.Set([]byte("b"), nil))
			})
		},
		func(tx kv.Tx) (err error) { _, hasA, err = tx.Get([]byte("a")); return err },
		func(tx kv.Tx) error {
			_, hasB, err := tx.Get([]byte("b"))
			if hasA != hasB {
				return errors.New("saw half of a transaction")
			}
			return err
		})
}

func countersDoNotConflict(t *testing.T, s kv.Store) {
	key, runs := []byte("n"), 0
	overtaken(t, s,
		func() { update(t, s, func(tx kv.Tx) error { return tx.Add(key, kv.Counters{1, -2, 3}) }) },
		func(kv.Tx) error { runs++; return nil },
		func(tx kv.Tx) error { return tx.Add(key, kv.Counters{10, 20}) })
	var got kv.Counters
	err := s.View(t.Context(), func(r kv.Reader) error {
		value, _, err := r.Get(key)
		return errors.Join(err, got.AddEncoded(value))
	})
	if err != nil || runs != 1 || !slices.Equal(got, kv.Counters{11, 18, 3}) {
		t.Errorf("counters %v after %d runs (%v), want [11 18 3] after one", got, runs, err)
	}
}

func additionsKeepTheirOrder(t *testing.T, s kv.Store) {
	a, b := []byte("a"), []byte("b")
	update(t, s, func(tx kv.Tx) error {
		return errors.Join(
			tx.Add(a, kv.Counters{1}), tx.Add(a, kv.Counters{2}), expect(tx, "a="+string(kv.Counters{3}.Encode())),
			tx.Add(a, kv.Counters{4}), tx.Delete(a), tx.Add(b, kv.Counters{5}), tx.Delete(b), tx.Add(b, kv.Counters{6}))
	})
	expectStored(t, s, "b="+string(kv.Counters{6}.Encode()))
}

func sequenceRises(t *testing.T, s kv.Store) {
	var last uint64
	for i := range 1000 {
		if i == 500 {
			last += 1 << 44
			if err := s.Skip(t.Context(), last); err != nil {
				t.Fatal(err)
			}
		}
		n, err := s.Sequence(t.Context())
		if err != nil || n <= last {
			t.Fatalf("Sequence() = %d, %v after %d", n, err, last)
		}
		last = n
	}
}

func getSeesEveryCommit(t *testing.T, s kv.Store) {
	get := func() string {
		value, found, err := s.Get(t.Context(), []byte("a"))
		if err != nil || found != (len(value) > 0) {
			t.Errorf("%q, %t, %v", value, found, err)
		}
		return string(value)
	}
	var wg sync.WaitGroup
	defer wg.Wait()
	for i := range 200 {
		// Another reader tries to put the old value back into any cache.
		wg.Go(func() { get() })
		if set(t, s, "a", strconv.Itoa(i)); get() != strconv.Itoa(i) {
			t.Fatalf("after %d it reads %s", i, get())
		}
	}
	update(t, s, func(tx kv.Tx) error {
		err := tx.Delete([]byte("a"))
		if _, found, _ := tx.Get([]byte("a")); found {
			return errors.New("a transaction does not see its own delete")
		}
		return err
	})
	if get() != "" {
		t.Error("a deleted key is read")
	}
}
