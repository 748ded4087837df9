package pebblekv

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"s3gateway/internal/durable"
)

const (
	dumpSuffix = ".dump"
	logSuffix  = ".log"
	dumpBatch  = 1 << 20
	// leastLog is how long a log may get however small its dump is.
	leastLog = 256 << 20
)

// Checkpoints keeps a second copy of a store, which shares no file and no format with
// Pebble's: a dump of one moment, and a log of every commit since. Commits do not wait
// for the log to be synced.
type Checkpoints struct {
	store *Store
	fs    vfs.FS
	dir   string

	// taking is held while a dump is written, and mu to sync the log or change it.
	taking, mu sync.Mutex
	// dumped is the size of the dump that the log goes on from, or zero if it has none.
	dumped, synced int64
}

// Checkpoints returns the store's checkpoints in a directory. It does no I/O.
func (s *Store) Checkpoints(fsys vfs.FS, dir string) *Checkpoints {
	s.checkpoints = &Checkpoints{store: s, fs: fsys, dir: dir}
	return s.checkpoints
}

func pathOf(fsys vfs.FS, dir string, generation uint64, suffix string) string {
	return fsys.PathJoin(dir, fmt.Sprintf("%08d%s", generation, suffix))
}

// generations returns the numbers of the files with a suffix, in order.
func generations(fsys vfs.FS, dir, suffix string) (numbers []uint64, err error) {
	names, err := fsys.List(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	for _, name := range names {
		digits, ok := strings.CutSuffix(name, suffix)
		if n, err := strconv.ParseUint(digits, 10, 64); ok && err == nil {
			numbers = append(numbers, n)
		}
	}
	slices.Sort(numbers)
	return numbers, err
}

// Due reports whether Take should be called: the log has no dump, or has outgrown it.
func (c *Checkpoints) Due() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	log := c.store.log.Load()
	return log == nil || c.dumped == 0 || log.size() > max(leastLog, 2*c.dumped)
}

// Room returns more than a dump will take on the disk.
func (c *Checkpoints) Room() int64 {
	total := c.store.db.Metrics().Total()
	return 2*total.TablesSize + 1<<20
}

// Sync makes the log durable. If it fails, the log has ended.
func (c *Checkpoints) Sync(now time.Time) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	log := c.store.log.Load()
	if log == nil || log.size() == c.synced {
		return nil
	}
	c.synced = log.size()
	log.add(entryTime, binary.AppendVarint(nil, now.UnixMilli()))
	if err := log.sync(); err != nil {
		return errors.Join(err, c.end())
	}
	return nil
}

// Stop ends the log, until the next Take.
func (c *Checkpoints) Stop() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.end()
}

// Drop ends the log and deletes all files.
func (c *Checkpoints) Drop() error {
	c.taking.Lock()
	defer c.taking.Unlock()
	return errors.Join(c.Stop(), c.fs.RemoveAll(c.dir), durable.SyncDir(c.fs, c.fs.PathDir(c.dir)))
}

func (c *Checkpoints) end(last ...entryKind) error {
	c.store.commitMu.Lock()
	log := c.store.log.Swap(nil)
	c.store.commitMu.Unlock()
	if log == nil {
		return nil
	}
	return log.close(last...)
}

// Take writes a dump and starts its log. The older files go once it has been read back.
func (c *Checkpoints) Take(ctx context.Context, now time.Time) error {
	if err := c.store.users.Enter(ctx); err != nil {
		return err
	}
	defer c.store.users.Leave()
	c.taking.Lock()
	defer c.taking.Unlock()
	dumps, dumpsErr := generations(c.fs, c.dir, dumpSuffix)
	logs, err := generations(c.fs, c.dir, logSuffix)
	if err := errors.Join(err, dumpsErr, durable.MkdirAll(c.fs, c.dir)); err != nil {
		return err
	}
	generation := slices.Max(slices.Concat(dumps, logs, []uint64{0})) + 1
	snapshot, err := c.startLog(generation)
	if err != nil {
		return err
	}
	defer snapshot.Close() //nolint:errcheck // It always returns nil.
	temp := c.fs.PathJoin(c.dir, "dump.tmp")
	size, err := c.dump(ctx, snapshot, temp, now)
	if err == nil {
		err = c.fs.Rename(temp, pathOf(c.fs, c.dir, generation, dumpSuffix))
	}
	if err := cmp.Or(err, durable.SyncDir(c.fs, c.dir)); err != nil {
		return errors.Join(err, c.fs.RemoveAll(temp))
	}
	c.mu.Lock()
	c.dumped = max(1, size)
	c.mu.Unlock()
	for _, old := range slices.Concat(dumps, logs) {
		err = errors.Join(err, c.fs.RemoveAll(pathOf(c.fs, c.dir, old, dumpSuffix)), c.fs.RemoveAll(pathOf(c.fs, c.dir, old, logSuffix)))
	}
	return errors.Join(err, durable.SyncDir(c.fs, c.dir))
}

// startLog returns the state that the new log goes on from.
func (c *Checkpoints) startLog(generation uint64) (*pebble.Snapshot, error) {
	path := pathOf(c.fs, c.dir, generation, logSuffix)
	next, err := createJournal(c.fs, path)
	if err != nil {
		return nil, err
	}
	if err := durable.SyncDir(c.fs, c.dir); err != nil {
		return nil, errors.Join(err, next.close(), c.fs.Remove(path))
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.store.commitMu.Lock()
	snapshot, previous := c.store.db.NewSnapshot(), c.store.log.Swap(next)
	c.store.commitMu.Unlock()
	c.synced = 0
	if previous == nil || previous.close(entryNext) != nil {
		c.dumped = 0
	}
	return snapshot, nil
}

func (c *Checkpoints) dump(ctx context.Context, snapshot *pebble.Snapshot, path string, now time.Time) (size int64, err error) {
	iter, err := snapshot.NewIter(nil)
	if err != nil {
		return 0, err
	}
	out, err := createJournal(c.fs, path)
	if err != nil {
		return 0, errors.Join(err, iter.Close())
	}
	var batch pebble.Batch
	for ok := iter.First(); ok && err == nil; ok = iter.Next() {
		var value []byte
		if value, err = iter.ValueAndErr(); err == nil {
			err = batch.Set(iter.Key(), value, nil)
		}
		if batch.Len() >= dumpBatch {
			out.add(entryBatch, batch.Repr())
			batch.Reset()
			err = cmp.Or(err, ctx.Err())
		}
	}
	out.add(entryBatch, batch.Repr())
	out.add(entryTime, binary.AppendVarint(nil, now.UnixMilli()))
	if err := errors.Join(err, iter.Close(), out.close(entryEnd)); err != nil {
		return 0, err
	}
	last, err := readJournal(c.fs, path, func(entryKind, []byte) error { return ctx.Err() })
	if err == nil && last != entryEnd {
		err = fmt.Errorf("%s does not read back", path)
	}
	return out.size(), err
}
