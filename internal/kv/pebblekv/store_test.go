package pebblekv

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"weak"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"s3gateway/internal/kv"
	"s3gateway/internal/kv/kvtest"
)

func open(t *testing.T, fs vfs.FS) *Store {
	t.Helper()
	s, err := Open(Options{FS: fs, Dir: "index", Log: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.Close() })
	return s
}

func setKey(tx kv.Tx) error { return tx.Set([]byte("k"), nil) }

// onLogSync calls hook in place of each sync of the write-ahead log.
func onLogSync(fs vfs.FS, hook func() error) vfs.FS {
	return errorfs.Wrap(fs, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if op.Kind == errorfs.OpFileSyncData && strings.HasSuffix(op.Path, ".log") {
			return hook()
		}
		return nil
	}))
}

func TestSuite(t *testing.T) {
	kvtest.Run(t, func(t *testing.T) kv.Store { return open(t, vfs.NewMem()) })
	t.Run("WithHotKeys", func(t *testing.T) {
		kvtest.Run(t, func(t *testing.T) kv.Store {
			s := open(t, vfs.NewMem())
			s.hot.spaces = "abkn"
			return s
		})
	})
}

func TestSequenceSurvivesAPowerCut(t *testing.T) {
	fs := vfs.NewCrashableMem()
	var last uint64
	for _, draws := range []int{1, 3 * sequenceStride, 1} {
		s := open(t, fs)
		for range draws {
			n, err := s.Sequence(t.Context())
			if err != nil || n <= last {
				t.Fatalf("Sequence() = %d, %v after %d", n, err, last)
			}
			last = n
		}
		if err := s.Update(t.Context(), setKey); err != nil {
			t.Fatal(err)
		}
		fs = fs.CrashClone(vfs.CrashCloneCfg{})
	}
}

// What a client was shown must not be undone by a crash.
func TestNothingIsShownBeforeItsSync(t *testing.T) {
	errRefused := errors.New("refused")
	get := func(key string) func(kv.Reader) error {
		return func(r kv.Reader) error { _, _, err := r.Get([]byte(key)); return err }
	}
	scan := func(lower, upper string) func(kv.Reader) error {
		return func(r kv.Reader) error {
			c, err := r.Range([]byte(lower), []byte(upper))
			if err != nil {
				return err
			}
			c.Seek([]byte(lower))
			return c.Close()
		}
	}
	ctx := context.Background()
	for name, c := range map[string]struct {
		read  func(*Store) error
		waits bool
		want  error
	}{
		"get":                   {read: func(s *Store) error { _, _, err := s.Get(ctx, []byte("k")); return err }, waits: true},
		"get of another key":    {read: func(s *Store) error { _, _, err := s.Get(ctx, []byte("l")); return err }},
		"view":                  {read: func(s *Store) error { return s.View(ctx, get("k")) }, waits: true},
		"view of another key":   {read: func(s *Store) error { return s.View(ctx, get("l")) }},
		"range":                 {read: func(s *Store) error { return s.View(ctx, scan("k", "l")) }, waits: true},
		"range before the key":  {read: func(s *Store) error { return s.View(ctx, scan("a", "k")) }},
		"update that only read": {read: func(s *Store) error { return s.Update(ctx, func(tx kv.Tx) error { return get("k")(tx) }) }, waits: true},
		"update that refused": {waits: true, want: errRefused, read: func(s *Store) error {
			return s.Update(ctx, func(tx kv.Tx) error { return errors.Join(get("k")(tx), errRefused) })
		}},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var stall atomic.Bool
				proceed := make(chan struct{})
				s := open(t, onLogSync(vfs.NewMem(), func() error {
					if stall.Load() {
						<-proceed
					}
					return nil
				}))
				stall.Store(true)
				written, read := make(chan error, 1), make(chan error, 1)
				go func() { written <- s.Update(ctx, setKey) }()
				synctest.Wait()
				go func() { read <- c.read(s) }()
				synctest.Wait()
				if waits := len(read) == 0; waits != c.waits || len(written) > 0 {
					t.Errorf("during the sync, the read waits: %v, and the write: %v", waits, len(written) == 0)
				}
				close(proceed)
				if err := errors.Join(<-written, <-read); !errors.Is(err, c.want) {
					t.Error(err)
				}
			})
		})
	}
}

func TestFailedSyncStopsAllWrites(t *testing.T) {
	var broken atomic.Bool
	s := open(t, onLogSync(vfs.NewMem(), func() error {
		if broken.Swap(false) {
			return errorfs.ErrInjected
		}
		return nil
	}))
	broken.Store(true)
	for i, fn := range []func(kv.Tx) error{setKey, setKey, func(kv.Tx) error { return nil }, func(kv.Tx) error { return errors.New("refused") }} {
		if err := s.Update(t.Context(), fn); !errors.Is(err, kv.ErrFailed) {
			t.Errorf("update %d returned %v, want ErrFailed", i, err)
		}
	}
}

func TestDamagedTableStopsWritesAndNotTheProcess(t *testing.T) {
	fs := vfs.NewMem()
	s := open(t, fs)
	if err := errors.Join(s.Update(t.Context(), func(tx kv.Tx) error { return tx.Set([]byte("k"), []byte("value")) }), s.db.Flush()); err != nil {
		t.Fatal(err)
	}
	names, err := fs.List("index")
	if err != nil {
		t.Fatal(err)
	}
	table, err := fs.OpenReadWrite("index/"+names[slices.IndexFunc(names, func(n string) bool { return strings.HasSuffix(n, ".sst") })], vfs.WriteCategoryUnspecified)
	if err == nil {
		_, err = table.WriteAt([]byte("damage"), 10)
	}
	if err := errors.Join(err, table.Close()); err != nil {
		t.Fatal(err)
	}
	if value, _, err := s.Get(t.Context(), []byte("k")); err == nil {
		t.Errorf("read %q", value)
	}
	if err := s.Update(t.Context(), setKey); !errors.Is(err, kv.ErrFailed) {
		t.Errorf("a write returned %v", err)
	}
}

func TestScansOverDeletedKeysGetThemCompacted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const keys = 5000
		s := open(t, vfs.NewMem())
		for _, write := range []func(kv.Tx, []byte) error{func(tx kv.Tx, key []byte) error { return tx.Set(key, nil) }, kv.Tx.Delete} {
			if err := s.Update(t.Context(), func(tx kv.Tx) (err error) {
				for i := range keys {
					err = errors.Join(err, write(tx, fmt.Append(nil, "j", i)))
				}
				return errors.Join(err, setKey(tx))
			}); err != nil {
				t.Fatal(err)
			}
		}
		scan := func() (steps int) {
			if err := s.View(t.Context(), func(r kv.Reader) error {
				c, err := r.Range([]byte("j"), []byte("l"))
				if err != nil || !c.Seek([]byte("j")) || string(c.Key()) != "k" {
					t.Fatal("the live key is not the first", err)
				}
				steps = c.(*sweptCursor).iter.Stats().ForwardStepCount[pebble.InternalIterCall]
				return c.Close()
			}); err != nil {
				t.Fatal(err)
			}
			synctest.Wait()
			return steps
		}
		first := scan()
		for range sweepAfter / keys {
			scan()
		}
		if last := scan(); first < keys || last > 2 {
			t.Errorf("the first scan took %d steps, and the last %d", first, last)
		}
	})
}

func TestLongViewKeepsNoLaterCommit(t *testing.T) {
	s := open(t, vfs.NewMem())
	err := s.View(t.Context(), func(r kv.Reader) error {
		err := s.Update(t.Context(), setKey)
		later := weak.Make(s.newest.Load())
		err = errors.Join(err, s.Update(t.Context(), setKey))
		if runtime.GC(); later.Value() != nil {
			t.Error("the record of a commit is still in memory")
		}
		_, _, readErr := r.Get([]byte("k"))
		return errors.Join(err, readErr)
	})
	if err != nil {
		t.Error(err)
	}
}

func TestMustExistCreatesNothing(t *testing.T) {
	fs := vfs.NewMem()
	_, err := Open(Options{FS: fs, Dir: "index", MustExist: true, Log: slog.New(slog.DiscardHandler)})
	if names, _ := fs.List(""); !errors.Is(err, ErrMissing) || len(names) > 0 {
		t.Fatalf("Open returned %v and left %q", err, names)
	}
}

func TestUseAfterClose(t *testing.T) {
	s := open(t, vfs.NewMem())
	if err := s.Close(); err != nil {
		t.Fatal(err)
	}
	if err := s.Update(t.Context(), setKey); !errors.Is(err, kv.ErrClosed) {
		t.Fatalf("Update returned %v, want ErrClosed", err)
	}
}
