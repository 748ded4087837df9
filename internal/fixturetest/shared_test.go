package fixturetest

import (
	"bytes"
	"errors"
	"log/slog"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/google/uuid"

	"s3gateway/internal/kv"
	"s3gateway/internal/kv/pebblekv"
	"s3gateway/internal/layout"
	"s3gateway/meta"
)

// sharedIndex has the bytes of records that no working store on Pebble holds.
type sharedIndex struct {
	// Cluster has a member, its lease and its pack, and Decoded what they say.
	Cluster []entry `json:"cluster"`
	Decoded records `json:"decoded"`
	// Retired and Incoming are the marks of `index copy`.
	Retired  []entry `json:"retired"`
	Incoming []entry `json:"incoming"`
}

type entry struct {
	Key   []byte `json:"key"`
	Value []byte `json:"value"`
}

func TestRecordsOfASharedIndexDecode(t *testing.T) {
	eachFixture(t, func(t *testing.T, f fixture) {
		f.Shared.Decoded.require(t, clusterRecords(t, f.Shared.Cluster))
		for want, marks := range map[error][]entry{meta.ErrRetired: f.Shared.Retired, meta.ErrIncoming: f.Shared.Incoming} {
			if err := meta.New(storeOf(t, marks)).View(t.Context(), meta.Reader.CheckUsable); !errors.Is(err, want) {
				t.Errorf("got %v, want %v", err, want)
			}
		}
	})
}

func clusterRecords(t *testing.T, entries []entry) records {
	all := make(records)
	must(t, meta.New(storeOf(t, entries)).View(t.Context(), func(r meta.Reader) error {
		note[[]meta.Lease](t, all, "leases")(r.Leases())
		for _, m := range note[[]meta.Member](t, all, "members")(r.Members()) {
			record, _, err := r.Pack(m.Probes[0])
			note[meta.PackRecord](t, all, "probe of "+m.Name)(record, err)
		}
		return nil
	}))
	return all
}

func freezeSharedIndex(t *testing.T, now time.Time) sharedIndex {
	written := func(write func(*meta.Tx) error) []entry {
		store := storeOf(t, nil)
		must(t, meta.New(store).Update(t.Context(), write))
		return entriesOf(t, store)
	}
	probe := layout.Pack{ID: layout.PackID{1, 2, 3}, Backend: secondBackend}
	member := meta.Member{
		ID: 7, Name: "test gateway", Beat: 11, Clock: now, Round: 13, Reading: []layout.PackID{{4, 5}},
		Backends: []layout.BackendName{"local", secondBackend}, Writes: []layout.BackendName{secondBackend},
		MasterKeys: []layout.KeyID{{6}, {8}}, Root: []byte("test digest"), RootSealer: layout.KeyID{8},
		Joining: true, Probes: []layout.Pack{probe}, Unseen: map[meta.MemberID][]layout.BackendName{9: {"local"}},
		Failures: map[string]string{"collect": "test failure"},
	}
	s := sharedIndex{
		Cluster: written(func(tx *meta.Tx) error {
			joinErr := errors.Join(tx.PutMember(member), tx.AnnouncePack(probe, member.ID, now))
			_, leaseErr := tx.TakeLease("lifecycle", member.ID, false)
			_, err := tx.SettlePack(probe, 17)
			return errors.Join(joinErr, leaseErr, err)
		}),
		Retired:  written(func(tx *meta.Tx) error { return meta.PutStoreSetting(tx, "retired", "the test database") }),
		Incoming: written(func(tx *meta.Tx) error { return meta.PutStoreSetting(tx, "incoming", uuid.UUID{1}) }),
	}
	s.Decoded = clusterRecords(t, s.Cluster)
	return s
}

// storeOf returns a store in memory that has the entries.
func storeOf(t *testing.T, entries []entry) kv.Store {
	store := openIndex(t, vfs.NewMem(), "index")
	must(t, store.Update(t.Context(), func(tx kv.Tx) (err error) {
		for _, e := range entries {
			err = errors.Join(err, tx.Set(e.Key, e.Value))
		}
		return err
	}))
	return store
}

func openIndex(t *testing.T, fsys vfs.FS, dir string) kv.Store {
	t.Helper()
	store, err := pebblekv.Open(pebblekv.Options{FS: fsys, Dir: dir, Secondary: true, Log: slog.New(slog.DiscardHandler)})
	must(t, err)
	t.Cleanup(func() { must(t, store.Close()) })
	return store
}

func entriesOf(t *testing.T, store kv.Store) (all []entry) {
	t.Helper()
	first := []byte{1}
	must(t, store.View(t.Context(), func(r kv.Reader) error {
		c, err := r.Range(first, []byte{0xff})
		if err != nil {
			return err
		}
		for ok := c.Seek(first); ok && err == nil; ok = c.Next() {
			var value []byte
			value, err = c.Value()
			all = append(all, entry{bytes.Clone(c.Key()), bytes.Clone(value)})
		}
		return errors.Join(err, c.Close())
	}))
	return all
}
