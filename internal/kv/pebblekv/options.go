package pebblekv

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"strings"
	"syscall"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/bloom"
	"github.com/cockroachdb/pebble/v2/vfs"

	"s3gateway/internal/durable"
	"s3gateway/internal/kv"
)

const memTableSize = 8 << 20

func pebbleOptions(opts Options, damaged func(pebble.DataCorruptionInfo)) *pebble.Options {
	o := &pebble.Options{
		FS:               orderedFS{opts.FS},
		ErrorIfNotExists: opts.MustExist,
		ReadOnly:         opts.ReadOnly,
		Logger:           logger{opts.Log},
		// By default, Pebble ends the process at a bad block.
		EventListener: &pebble.EventListener{DataCorruption: damaged},
		// Pinned, so that a newer Pebble never upgrades a store by itself. At
		// this version the log records how far it was synced, which lets Pebble
		// tell a torn tail from damage.
		FormatMajorVersion: pebble.FormatTableFormatV6,
		// Memtables are charged to the cache.
		CacheSize:    40 << 20,
		MemTableSize: memTableSize,
		Merger:       &pebble.Merger{Name: "gateway.counters", Merge: startMerge},
	}
	if opts.Secondary {
		o.CacheSize = 1 << 20
	}
	// Most writes first look up a key that is absent. Lower levels inherit this.
	o.Levels[0].FilterPolicy = bloom.FilterPolicy(10)
	return o
}

// orderedFS syncs the directory before Pebble creates a marker file. A marker names
// the current manifest, and Pebble syncs the two entries together, so a power cut
// could otherwise keep the marker and lose the manifest.
type orderedFS struct{ vfs.FS }

func (o orderedFS) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	if strings.HasPrefix(o.PathBase(name), "marker.") {
		if err := durable.SyncDir(o.FS, o.PathDir(name)); err != nil {
			return nil, err
		}
	}
	// Pebble repeats a flush that fails for lack of space at once, and without end.
	if strings.HasSuffix(name, ".sst") && !hasRoom(o.FS, o.PathDir(name), memTableSize/8) {
		time.Sleep(time.Second)
	}
	return o.FS.Create(name, category)
}

// hasRoom takes a disk that does not tell for one that has.
func hasRoom(fsys vfs.FS, dir string, bytes uint64) bool {
	usage, err := fsys.GetDiskUsage(dir)
	return err != nil || usage.AvailBytes >= bytes
}

func (o orderedFS) Unwrap() vfs.FS { return o.FS }

func isMissing(desc *pebble.DBDesc, err error) bool {
	return errors.Is(err, fs.ErrNotExist) || err == nil && !desc.Exists
}

// explainOpen takes for damage whatever the system is not to blame for, since Pebble marks only
// some of the ways in which its files can be wrong.
func explainOpen(err error) error {
	errno, fromSystem := errors.AsType[syscall.Errno](err)
	switch {
	case errno == syscall.EAGAIN:
		return fmt.Errorf("another process is using it: %w", err)
	case fromSystem && errno != syscall.ENOENT && errno != syscall.EIO, strings.Contains(err.Error(), "lock held by current process"):
		return err
	}
	return fmt.Errorf("%w (%w)", ErrDamaged, err)
}

// IsDamage reports whether err says that the database's files are wrong, at its opening or later.
func IsDamage(err error) bool { return errors.Is(err, ErrDamaged) || pebble.IsCorruptionError(err) }

// Explain makes damage one line that begins with ErrDamaged. Pebble adds further ones for its own use.
func Explain(damage error) error {
	if errors.Is(damage, ErrDamaged) && !strings.Contains(damage.Error(), "\n") {
		return damage
	}
	detail, _, _ := strings.Cut(damage.Error(), "\n")
	return fmt.Errorf("%w (%s)", ErrDamaged, detail)
}

// counterMerger sums kv.Counters. Addition commutes, so order is of no concern.
type counterMerger struct{ sum kv.Counters }

func startMerge(_, value []byte) (pebble.ValueMerger, error) {
	m := new(counterMerger)
	return m, m.sum.AddEncoded(value)
}

func (m *counterMerger) MergeNewer(value []byte) error { return m.sum.AddEncoded(value) }
func (m *counterMerger) MergeOlder(value []byte) error { return m.sum.AddEncoded(value) }
func (m *counterMerger) Finish(bool) ([]byte, io.Closer, error) {
	return m.sum.Encode(), nil, nil
}

type logger struct{ log *slog.Logger }

func (l logger) Infof(format string, args ...any) {
	l.log.Debug("index", "detail", fmt.Sprintf(format, args...))
}

func (l logger) Errorf(format string, args ...any) {
	l.log.Error("index", "detail", fmt.Sprintf(format, args...))
}

// Fatalf must not return, as Pebble cannot go on. It exits: net/http would
// recover a panic, and leave the process serving with a wedged index.
func (l logger) Fatalf(format string, args ...any) {
	l.Errorf(format, args...)
	pebble.DefaultLogger.Fatalf(format, args...)
}
