package meta

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/google/uuid"

	"s3gateway/internal/kv"
	"s3gateway/internal/kv/pebblekv"
)

// faulty is a store that calls a function after each of its transactions.
type faulty struct {
	kv.Store
	after func() error
}

func (f faulty) Update(ctx context.Context, fn func(kv.Tx) error) error {
	return errors.Join(f.Store.Update(ctx, fn), f.after())
}

func TestTransferThatFailsLeavesTheOldIndexInCharge(t *testing.T) {
	ctx := t.Context()
	open := func() kv.Store {
		store, err := pebblekv.Open(pebblekv.Options{FS: vfs.NewMem(), Dir: "index", Log: slog.New(slog.DiscardHandler)})
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = store.Close() })
		return store
	}
	old, target, switched := open(), open(), 0
	x := New(old)
	err := x.Update(ctx, func(tx *Tx) (err error) {
		for i := range uint64(3 * recordsPerCopy) {
			err = errors.Join(err, tx.writes.Set(spaceBlob.key().number(i), []byte("value")))
		}
		return errors.Join(err, tx.PutStore(Store{ID: uuid.New()}))
	})
	if err != nil {
		t.Fatal(err)
	}
	transfer := func(after func() error) error {
		_, err := x.Transfer(ctx, Transfer{
			Store: faulty{target, after}, Location: "elsewhere", Switched: func() { switched++ },
		})
		return err
	}
	standing := func(s kv.Store) error { return New(s).View(ctx, Reader.CheckUsable) }
	spoil := func(fn func(kv.Tx) error) func() error { return func() error { return target.Update(ctx, fn) } }
	for complaint, fault := range map[string]func() error{
		"not available":     func() error { return kv.ErrUnavailable },
		"has another value": spoil(func(tx kv.Tx) error { return tx.Set(spaceBlob.key().number(7), nil) }),
		"differs at record": spoil(func(tx kv.Tx) error { return tx.Delete(spaceBlob.key().number(7)) }),
		"too many":          spoil(func(tx kv.Tx) error { return tx.Set([]byte("~"), nil) }),
	} {
		if err := transfer(fault); err == nil || !strings.Contains(err.Error(), complaint) {
			t.Errorf("got %v, want %q", err, complaint)
		}
		if switched > 0 || standing(old) != nil || !errors.Is(standing(target), ErrIncoming) {
			t.Fatalf("after %q, the old index: %v, and the new: %v", complaint, standing(old), standing(target))
		}
	}
	if err := transfer(func() error { return nil }); err != nil || switched != 1 || !errors.Is(standing(old), ErrRetired) || standing(target) != nil {
		t.Errorf("%v; the old index: %v, and the new: %v", err, standing(old), standing(target))
	}
}
