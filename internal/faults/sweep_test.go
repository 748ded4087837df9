package faults

import (
	"context"
	"fmt"
	"maps"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
	"github.com/google/go-cmp/cmp"

	"s3gateway/internal/engine"
	"s3gateway/internal/layout"
)

func allActions() map[string]action {
	all := writePaths(context.Background())
	maps.Copy(all, jobSteps(context.Background()))
	return all
}

// sweep tries an action again and again on copies of one disk.
type sweep struct {
	action
	*world
	start                     world
	options                   engine.Options
	disk                      *vfs.MemFS
	unprepared, before, after []string
}

func synced(disk *vfs.MemFS) *vfs.MemFS { return disk.CrashClone(vfs.CrashCloneCfg{}) }

func newSweep(t testing.TB, a action) *sweep {
	s := &sweep{action: a, world: newWorld(t)}
	if s.unprepared = s.state(); a.prepare != nil {
		s.Must(a.prepare(s.world))
	}
	s.before, s.start, s.options, s.disk = s.state(), *s.world, s.Options, synced(s.Disk)
	return s
}

func (s *sweep) boot(disk *vfs.MemFS) {
	s.Options, s.Directories = s.options, []layout.BackendName{"second"}
	s.Reboot(disk)
}

func (s *sweep) reset() {
	*s.world = s.start
	s.boot(synced(s.disk))
}

func (s *sweep) expect(when string, allowed ...[]string) []string {
	s.t.Helper()
	got := s.state()
	if !slices.ContainsFunc(allowed, func(want []string) bool { return slices.Equal(got, want) }) {
		s.t.Fatalf("%s (-want +got):\n%s", when, cmp.Diff(allowed[0], got))
	}
	return got
}

// succeed runs the action without a fault, and cuts the power the moment that it returns.
func (s *sweep) succeed(skips func(string) bool) {
	s.reset()
	s.SkipSyncs(skips)
	s.Must(s.run(s.world))
	disk := synced(s.Disk)
	s.SkipSyncs(nil)
	s.after = s.state()
	s.boot(disk)
	s.expect("after the power failed", s.after)
	s.Verify()
	s.expectCopy("after the power failed", synced(s.Disk))
}

// failAt fails the nth I/O operation, and also tries a power cut just before it and one
// just after the action. It reports whether there is such an operation.
func (s *sweep) failAt(n int64) bool {
	s.reset()
	var count atomic.Int64
	var cut atomic.Pointer[vfs.MemFS]
	var what string
	s.OnIO(func(op errorfs.Op) error {
		// The index's other files are written by its own background work.
		inIndex := strings.Contains(op.Path, "/index")
		if inIndex && !strings.HasSuffix(op.Path, ".log") || count.Add(1) != n {
			return nil
		}
		what = fmt.Sprintf("operation %d, of kind %d on %s", n, op.Kind, op.Path)
		if cut.Store(s.Cut(uint64(n))); inIndex && (s.rewritesIndex || !strings.HasPrefix(op.Path, "data/")) {
			return nil
		}
		return errorfs.ErrInjected
	})
	err := s.run(s.world)
	if s.OnIO(nil); cut.Load() == nil {
		return false
	}
	allowed := [][]string{s.after}
	if err != nil {
		allowed = append(allowed, s.before)
	}
	s.expect(fmt.Sprintf("after a failure of %s, which gave %v", what, err), allowed...)
	disk := s.Cut(uint64(n))
	if err == nil {
		s.expectCopy("after a success despite a failure of "+what, synced(disk))
	}
	s.recoverFrom("a failure of "+what, disk, allowed...)
	s.recoverFrom("a power cut before "+what, cut.Load(), s.after, s.before)
	return true
}

// recoverFrom requires a whole store, in which the action can then be finished without a leak.
func (s *sweep) recoverFrom(fault string, disk *vfs.MemFS, allowed ...[]string) {
	if s.keepsCopy {
		s.boot(synced(disk))
		s.Must(s.action.after(s.world))
		s.expect("in the copy after "+fault, s.after, s.unprepared)
	}
	*s.world = s.start
	s.boot(disk)
	if got := s.expect("after "+fault, allowed...); slices.Equal(got, s.before) {
		if err := s.run(s.world); err != nil {
			s.t.Fatalf("after %s, another try gave %v", fault, err)
		}
		s.expect("on another try after "+fault, s.after)
	}
	if s.Verify(); s.t.Failed() {
		s.t.Fatalf("that was after %s", fault)
	}
	s.expectCopy("on another try after "+fault, synced(s.Disk))
}

// expectCopy requires the copy that an action makes, if it makes one, to be whole.
func (s *sweep) expectCopy(when string, disk *vfs.MemFS) {
	if s.action.after != nil {
		s.boot(disk)
		s.Must(s.action.after(s.world))
		s.expect("in the copy "+when, s.after)
		s.Verify()
	}
}

func TestEachOperationFailsAndLosesPowerInTurn(t *testing.T) {
	for name, a := range allActions() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := newSweep(t, a)
			s.succeed(nil)
			n := int64(1)
			for s.failAt(n) {
				n++
			}
			if t.Logf("%d operations", n-1); n == 1 {
				t.Error("the action did no I/O")
			}
		})
	}
}

// witness takes note of failures that a test is meant to have.
type witness struct {
	testing.TB
	mu       sync.Mutex
	said     []string
	cleanups []func()
}

func (w *witness) Errorf(format string, args ...any) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.said = append(w.said, fmt.Sprintf(format, args...))
}

func (w *witness) Fatalf(format string, args ...any) { w.Errorf(format, args...); runtime.Goexit() }
func (w *witness) Fatal(args ...any)                 { w.Fatalf("%s", fmt.Sprint(args...)) }
func (w *witness) Failed() bool                      { return len(w.said) > 0 }
func (w *witness) Cleanup(fn func())                 { w.cleanups = append(w.cleanups, fn) }

func (w *witness) observe(test func()) {
	var wg sync.WaitGroup
	wg.Go(test)
	wg.Wait()
	for _, fn := range w.cleanups {
		wg.Go(fn)
		wg.Wait()
	}
}

func TestTheHarnessNoticesEachMissingSync(t *testing.T) {
	suffix := func(end string) func(string) bool {
		return func(path string) bool { return strings.HasSuffix(path, end) }
	}
	folderIn := func(dir string) func(string) bool {
		return func(path string) bool { return strings.HasPrefix(path, dir) && len(path) == len(dir)+5 }
	}
	for _, c := range []struct {
		sync, action string
		skips        func(string) bool
	}{
		{"a shared pack", "put", suffix(".pack")},
		{"a pack of its own", "put large", suffix(".pack")},
		{"a migrated pack", "migrate", suffix(".pack")},
		{"a compacted pack", "pack deltas and compact", suffix(".pack")},
		{"the folder of a new pack", "put", folderIn("data/packs/")},
		{"the folder of a deleted pack", "collect", folderIn("data/packs/")},
		{"the parent of a new folder", "put to a new back end", suffix("second")},
		{"the index's log", "put", suffix(".log")},
		{"the master key file", "rotate and put", suffix(".tmp")},
		{"the master key file's folder", "rotate and put", suffix("data")},
		{"a checkpoint's dump", "checkpoint", suffix("dump.tmp")},
		{"a checkpoint's folder", "checkpoint", suffix("checkpoints")},
		{"a backup's pack", "backup", suffix("pack.tmp")},
		{"the folder of a backup's pack", "backup", folderIn("backup/packs/")},
		{"a backup's folder", "backup again", suffix("backup")},
	} {
		t.Run(c.sync, func(t *testing.T) {
			t.Parallel()
			w := &witness{TB: t}
			if w.observe(func() { newSweep(w, allActions()[c.action]).succeed(c.skips) }); !w.Failed() {
				t.Fatal("nothing was lost without it")
			}
			t.Logf("%.150s", strings.Join(strings.Fields(w.said[0]), " "))
		})
	}
}
