package pebblekv

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/cockroachdb/pebble/v2"

	"s3gateway/internal/durable"
)

// errNoCheckpoint reports that there is nothing to restore from.
var errNoCheckpoint = errors.New("there is no whole checkpoint")

// lostNumbers is more than the commits that a log can have missed may have drawn.
const lostNumbers = 1 << 40

// Restored says how far a restored store reaches.
type Restored struct {
	// Through is a time up to which it has every commit.
	Through time.Time
	// Closed says that the log ends where the store was closed.
	Closed bool
}

// Restore builds a store from the checkpoint in a directory. Its own must not exist.
func Restore(ctx context.Context, opts Options, checkpoints string) (restored Restored, err error) {
	dumps, err := generations(opts.FS, checkpoints, dumpSuffix)
	if err != nil {
		return restored, err
	} else if len(dumps) == 0 {
		return restored, fmt.Errorf("%w in %s", errNoCheckpoint, checkpoints)
	}
	final := opts.Dir
	opts.Dir, opts.MustExist = final+".new", false
	if err := opts.FS.RemoveAll(opts.Dir); err != nil {
		return restored, err
	}
	s, err := Open(opts)
	if err != nil {
		return restored, err
	}
	apply := func(kind entryKind, payload []byte) error {
		if kind == entryTime {
			millis, _ := binary.Varint(payload)
			restored.Through = time.UnixMilli(millis).UTC()
			return nil
		} else if kind != entryBatch {
			return fmt.Errorf("the checkpoint has an entry of kind %q: use a newer gateway", kind)
		}
		batch := s.db.NewBatch()
		if err := batch.SetRepr(payload); err != nil {
			return err
		}
		return errors.Join(batch.Commit(pebble.NoSync), batch.Close(), ctx.Err())
	}
	generation := dumps[len(dumps)-1]
	last, err := readJournal(opts.FS, pathOf(opts.FS, checkpoints, generation, dumpSuffix), apply)
	if err == nil && last != entryEnd {
		err = fmt.Errorf("%w in %s: its dump is damaged", errNoCheckpoint, checkpoints)
	}
	for last = entryNext; err == nil && last == entryNext; generation++ {
		if last, err = readJournal(opts.FS, pathOf(opts.FS, checkpoints, generation, logSuffix), apply); errors.Is(err, fs.ErrNotExist) {
			err = nil
		}
	}
	if restored.Closed = last == entryEnd; err == nil {
		err = errors.Join(s.sequence.load(s.db), s.Skip(ctx, s.sequence.last.Load()+lostNumbers))
	}
	if err := errors.Join(err, s.Close()); err != nil {
		return restored, errors.Join(err, opts.FS.RemoveAll(opts.Dir))
	}
	return restored, errors.Join(opts.FS.Rename(opts.Dir, final), durable.SyncDir(opts.FS, opts.FS.PathDir(final)))
}
