package pebblekv

import (
	"errors"
	"log/slog"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"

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

func TestUpdateThatOnlyReadsWaitsForTheSync(t *testing.T) {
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
		done := make(chan error, 2)
		go func() { done <- s.Update(t.Context(), setKey) }()
		synctest.Wait()
		var found atomic.Bool
		go func() {
			done <- s.Update(t.Context(), func(tx kv.Tx) error {
				_, ok, err := tx.Get([]byte("k"))
				found.Store(ok)
				return err
			})
		}()
		synctest.Wait()
		if !found.Load() || len(done) > 0 {
			t.Errorf("during the sync: key visible %v, %d updates returned; want true, 0", found.Load(), len(done))
		}
		close(proceed)
		if err := errors.Join(<-done, <-done); err != nil {
			t.Error(err)
		}
	})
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
	for i, fn := range []func(kv.Tx) error{setKey, setKey, func(kv.Tx) error { return nil }} {
		if err := s.Update(t.Context(), fn); !errors.Is(err, kv.ErrFailed) {
			t.Errorf("update %d returned %v, want ErrFailed", i, err)
		}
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
