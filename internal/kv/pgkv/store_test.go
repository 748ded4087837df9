package pgkv_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"s3gateway/internal/kv"
	"s3gateway/internal/kv/kvtest"
	"s3gateway/internal/kv/pgkv"
	"s3gateway/internal/pgtest"
	"s3gateway/internal/workload"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, url string) *pgkv.Store {
	t.Helper()
	s, err := pgkv.Open(t.Context(), url)
	must(t, err)
	t.Cleanup(func() { must(t, s.Close()) })
	return s
}

// rotation gives each call to the next of several stores, as a load balancer would.
type rotation struct {
	kv.Store
	stores []kv.Store
	calls  atomic.Int64
}

func (r *rotation) next() kv.Store { return r.stores[int(r.calls.Add(1))%len(r.stores)] }

func (r *rotation) View(ctx context.Context, fn func(kv.Reader) error) error {
	return r.next().View(ctx, fn)
}

func (r *rotation) Get(ctx context.Context, key []byte) ([]byte, bool, error) {
	return r.next().Get(ctx, key)
}

func (r *rotation) Skip(ctx context.Context, n uint64) error { return r.next().Skip(ctx, n) }

func (r *rotation) Update(ctx context.Context, fn func(kv.Tx) error) error {
	return r.next().Update(ctx, fn)
}

func (r *rotation) Sequence(ctx context.Context) (uint64, error) { return r.next().Sequence(ctx) }

func TestSuite(t *testing.T) {
	pg := pgtest.Start(t)
	t.Run("OneProcess", func(t *testing.T) {
		kvtest.Run(t, func(t *testing.T) kv.Store { return open(t, pg.NewDatabase()) })
	})
	t.Run("ThreeProcesses", func(t *testing.T) {
		kvtest.Run(t, func(t *testing.T) kv.Store {
			url := pg.NewDatabase()
			return &rotation{stores: []kv.Store{open(t, url), open(t, url), open(t, url)}}
		})
	})
}

func set(ctx context.Context, s kv.Store, key, value string) error {
	return s.Update(ctx, func(tx kv.Tx) error { return tx.Set([]byte(key), []byte(value)) })
}

func get(t *testing.T, s kv.Store, key string) (value []byte) {
	t.Helper()
	must(t, s.View(t.Context(), func(r kv.Reader) (err error) {
		value, _, err = r.Get([]byte(key))
		return err
	}))
	return value
}

func TestProcessesMayCreateTheTablesAtOnce(t *testing.T) {
	url := pgtest.Start(t).NewDatabase()
	var wg sync.WaitGroup
	for i := range 8 {
		wg.Go(func() {
			s, err := pgkv.Open(t.Context(), url)
			if err == nil {
				err = errors.Join(set(t.Context(), s, fmt.Sprint(i), "there"), s.Close())
			}
			if err != nil {
				t.Error(err)
			}
		})
	}
	wg.Wait()
}

func TestOutageIsReportedAndEndsByItself(t *testing.T) {
	pg := pgtest.Start(t)
	url := pg.NewDatabase()
	s := open(t, url)
	must(t, set(t.Context(), s, "a", "kept"))
	before, err := s.Sequence(t.Context())
	must(t, err)
	// As a crash does to numbers that the log did not have yet.
	pg.Exec(url, "SELECT setval('gateway_sequence', 1, false)")

	pg.Crash()
	_, drawErr := s.Sequence(t.Context())
	viewErr := s.View(t.Context(), func(r kv.Reader) error { _, _, err := r.Get([]byte("a")); return err })
	for _, err := range []error{drawErr, viewErr, set(t.Context(), s, "a", "lost")} {
		if !errors.Is(err, kv.ErrUnavailable) {
			t.Errorf("while the database is down: %v", err)
		}
	}
	pg.Up()
	must(t, set(t.Context(), s, "b", "new"))
	if after, err := s.Sequence(t.Context()); err != nil || after <= before || string(get(t, s, "a")) != "kept" {
		t.Errorf("after the crash: a=%s, and the sequence went from %d to %d (%v)", get(t, s, "a"), before, after, err)
	}
}

func TestCommitOfUnknownOutcomeIsNotRepeated(t *testing.T) {
	pg := pgtest.Start(t)
	proxy := pgtest.NewProxy(t, pg.Address)
	s := open(t, strings.Replace(pg.NewDatabase(), pg.Address, proxy.Address, 1))
	add := func(tx kv.Tx) error { return tx.Add([]byte("counted"), kv.Counters{1}) }
	must(t, s.Update(t.Context(), add))

	answered := make(chan struct{})
	proxy.OnSend(func(data []byte) pgtest.Fate {
		if !bytes.Contains(data, []byte("counted")) {
			return pgtest.Fate{}
		}
		proxy.OnSend(nil)
		return pgtest.Fate{HangUp: true, Answered: answered}
	})
	if err := s.Update(t.Context(), add); !errors.Is(err, kv.ErrUnavailable) {
		t.Errorf("a commit without an answer gave %v", err)
	}
	<-answered
	if got := get(t, s, "counted"); !bytes.Equal(got, kv.Counters{2}.Encode()) {
		t.Errorf("two additions gave %q", got)
	}
}

// A writer that has validated its reads holds them, so a change cannot slip in before it.
func TestChangeWaitsForThoseWhoRelyOnTheOldValue(t *testing.T) {
	pg := pgtest.Start(t)
	url, proxy := pg.NewDatabase(), pgtest.NewProxy(t, pg.Address)
	slow := open(t, strings.Replace(url, pg.Address, proxy.Address, 1))
	must(t, set(t.Context(), slow, "epoch", "1"))

	validated, resume, ended := make(chan struct{}), make(chan struct{}), make(chan error)
	proxy.OnSend(func(data []byte) pgtest.Fate {
		if !bytes.Contains(data, []byte("stamped")) {
			return pgtest.Fate{}
		}
		close(validated)
		return pgtest.Fate{Delay: resume}
	})
	go func() {
		ended <- slow.Update(t.Context(), func(tx kv.Tx) error {
			epoch, _, err := tx.Get([]byte("epoch"))
			return errors.Join(err, tx.Set([]byte("stamped"), epoch))
		})
	}()
	<-validated
	// This returns once the database has given up on the stalled writer.
	other := open(t, url)
	must(t, set(t.Context(), other, "epoch", "2"))
	close(resume)
	if err := <-ended; !errors.Is(err, kv.ErrUnavailable) || get(t, other, "stamped") != nil {
		t.Errorf("the writer committed under an epoch that had ended (%v)", err)
	}
}

func TestDatabaseThatDoesNotSyncIsRefused(t *testing.T) {
	_, err := pgkv.Open(t.Context(), pgtest.Start(t).NewDatabase()+"&synchronous_commit=off")
	if err == nil || !strings.Contains(err.Error(), "synchronous_commit off") {
		t.Errorf("got %v", err)
	}
}

func TestErrorsKeepThePassword(t *testing.T) {
	nobody, err := pgtest.FreeAddress()
	must(t, err)
	for _, url := range []string{"postgres://u:hunter2@" + nobody + "/d", "postgres://u:hunter2%@127.0.0.1:x/d", "mysql://u:hunter2@127.0.0.1/d"} {
		if _, err := pgkv.Open(t.Context(), url); err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: %v", url, err)
		}
	}
}

// With a synchronous replica that does not answer, PostgreSQL shows a commit once its wait is cancelled.
func TestTransactionThatWritesNothingStillWaitsForTheReplica(t *testing.T) {
	pg := pgtest.Start(t)
	url := pg.NewDatabase()
	s := open(t, url)
	must(t, errors.Join(set(t.Context(), s, "a", "1"), s.Update(t.Context(), func(kv.Tx) error { return nil })))
	pg.Exec(url, "ALTER SYSTEM SET synchronous_standby_names = 'absent'")
	pg.Exec(url, "SELECT pg_reload_conf()")
	workload.Eventually(t, "commits wait for the replica", func() bool { return set(t.Context(), s, "a", "2") != nil })
	err := s.Update(t.Context(), func(tx kv.Tx) error { _, _, err := tx.Get([]byte("a")); return err })
	if !errors.Is(err, kv.ErrUnavailable) {
		t.Errorf("what is not on the replica passed for durable (%v)", err)
	}
}
