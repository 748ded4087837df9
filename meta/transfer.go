package meta

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/google/uuid"

	"s3gateway/internal/kv"
)

const (
	recordsPerCopy = 2000
	bytesPerCopy   = 4 << 20
	// sequenceMargin is above what writers can draw while they wait for a transfer.
	sequenceMargin = 1 << 32

	incomingSetting StoreSetting = "incoming"
	retiredSetting  StoreSetting = "retired"
)

// Reasons why an index cannot be used or filled.
var (
	ErrRetired  = errors.New("this index is retired")
	ErrIncoming = errors.New("this index is an unfinished copy: start on the old one, and run `gateway index copy` again")
	ErrOccupied = errors.New("the database already has an index: name an empty one")
)

// CheckUsable refuses an index that has been moved away, or has not arrived.
func (r Reader) CheckUsable() error {
	successor, err := GetStoreSetting[string](r, retiredSetting)
	if successor != "" {
		return fmt.Errorf("%w: it was moved to %s, so start with --index and that database's URL", ErrRetired, successor)
	}
	incoming, incomingErr := GetStoreSetting[uuid.UUID](r, incomingSetting)
	if incoming != uuid.Nil {
		return ErrIncoming
	}
	return errors.Join(err, incomingErr)
}

// Transfer says where an index moves to.
type Transfer struct {
	Store kv.Store
	// Location names it to whoever opens the old index.
	Location string
	// Copied, if set, is called before the old store is retired, and can prevent that.
	Copied func() error
	// Switched is called once the new store is in use, before any write to it.
	Switched func()
}

// Transfer holds all writes, copies every record to another store, compares the two, retires
// the old one and goes on with the new. It returns the count and size of the records.
// If Switched was called, the Index owns the new store.
func (x *Index) Transfer(ctx context.Context, to Transfer) (moved Amount, err error) {
	if err := x.writers.Acquire(ctx, maxWriters); err != nil {
		return moved, err
	}
	defer x.writers.Release(maxWriters)
	old, target := x.current(), New(to.Store)
	err = x.View(ctx, func(r Reader) error {
		store, _, err := r.Store()
		if err != nil {
			return err
		}
		if err := target.makeRoom(ctx, store.ID); err != nil {
			return err
		}
		if moved, err = copyRecords(ctx, r, to.Store); err != nil {
			return err
		}
		return target.View(ctx, func(copied Reader) error { return compareRecords(r, copied) })
	})
	if err != nil {
		return moved, err
	}
	if to.Copied != nil {
		if err := to.Copied(); err != nil {
			return moved, err
		}
	}
	last, err := old.Sequence(ctx)
	if err := cmp.Or(err, to.Store.Skip(ctx, last+sequenceMargin)); err != nil {
		return moved, err
	}
	// After a crash between these two, either index would do. The one that is opened
	// first raises the back ends' epoch, and the other is then refused as older.
	ctx = context.WithoutCancel(ctx)
	if err := to.Store.Update(ctx, func(t kv.Tx) error { return t.Delete(incomingSetting.key()) }); err != nil {
		return moved, err
	}
	if err := New(old).Update(ctx, func(t *Tx) error { return PutStoreSetting(t, retiredSetting, to.Location) }); err != nil {
		return moved, err
	}
	x.retired = old
	x.store.Store(&to.Store)
	to.Switched()
	return moved, nil
}

// Clone is CopyTo, and has the copy's sequence go on from this index's. An index that refuses
// nesting refuses this too.
func (x *Index) Clone(ctx context.Context, snapshot Reader, to kv.Store, as Store) error {
	if err := snapshot.CopyTo(ctx, to, as); err != nil {
		return err
	}
	last, err := x.NextSeq(ctx)
	if err != nil {
		return err
	}
	return to.Skip(ctx, uint64(last))
}

// CopyTo fills an empty store with a snapshot, as an index of its own with the id and epoch of
// as. The caller must then have its sequence skip past the original's.
func (r Reader) CopyTo(ctx context.Context, to kv.Store, as Store) error {
	original, _, err := r.Store()
	if err != nil {
		return err
	}
	clone := New(to)
	if _, err := copyRecords(ctx, r, to); err != nil {
		return err
	}
	if err := clone.View(ctx, func(copied Reader) error { return compareRecords(r, copied) }); err != nil {
		return err
	}
	as.MasterKey = original.MasterKey
	return clone.Update(ctx, func(t *Tx) error {
		return errors.Join(t.deleteAll(spaceMember.key()), t.deleteAll(spaceLease.key()), t.PutStore(as))
	})
}

func everything() (lower, upper []byte) { return []byte{1}, []byte{0xff} }

// makeRoom marks an empty index as incoming, or empties an unfinished copy of the same store.
func (x *Index) makeRoom(ctx context.Context, store uuid.UUID) (err error) {
	for more := true; more && err == nil; {
		err = x.Update(ctx, func(t *Tx) error {
			incoming, err := GetStoreSetting[uuid.UUID](t.Reader, incomingSetting)
			if err != nil {
				return err
			}
			room := recordsPerCopy
			lower, upper := everything()
			err = t.scanRange(lower, upper, func(key, _ []byte) error {
				if incoming != store {
					return ErrOccupied
				}
				if room--; room == 0 {
					return ErrStop
				}
				return t.writes.Delete(bytes.Clone(key))
			})
			more = room == 0
			return errors.Join(err, PutStoreSetting(t, incomingSetting, store))
		})
	}
	return err
}

func copyRecords(ctx context.Context, from Reader, to kv.Store) (total Amount, err error) {
	var batch [][2][]byte
	var flushed int64
	flush := func() error {
		defer func() { batch, flushed = batch[:0], total.Bytes }()
		return to.Update(ctx, func(t kv.Tx) (err error) {
			for _, record := range batch {
				err = cmp.Or(err, t.Set(record[0], record[1]))
			}
			return err
		})
	}
	lower, upper := everything()
	err = from.scanRange(lower, upper, func(key, value []byte) error {
		total.Add(int64(len(key) + len(value)))
		if batch = append(batch, [2][]byte{bytes.Clone(key), bytes.Clone(value)}); len(batch) < recordsPerCopy && total.Bytes-flushed < bytesPerCopy {
			return nil
		}
		return flush()
	})
	if err == nil {
		err = flush()
	}
	return total, err
}

// compareRecords requires the copy to have the original's records, and no other but its mark.
func compareRecords(original, copied Reader) (err error) {
	lower, upper := everything()
	c, err := copied.kv.Range(lower, upper)
	if err != nil {
		return err
	}
	// A cursor that failed looks as if it had ended.
	defer func() { err = cmp.Or(c.Close(), err) }()
	pastMark := func(ok bool) bool { return ok && (!bytes.Equal(c.Key(), incomingSetting.key()) || c.Next()) }
	ok := pastMark(c.Seek(lower))
	err = original.scanRange(lower, upper, func(key, want []byte) error {
		if !ok || !bytes.Equal(c.Key(), key) {
			return fmt.Errorf("the copy does not read back: it differs at record %q", key)
		}
		if got, err := c.Value(); err != nil || !bytes.Equal(got, want) {
			return cmp.Or(err, fmt.Errorf("the copy does not read back: record %q has another value", key))
		}
		ok = pastMark(c.Next())
		return nil
	})
	if err == nil && ok {
		err = fmt.Errorf("the copy does not read back: it has a record %q too many", c.Key())
	}
	return err
}
