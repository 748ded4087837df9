// Package enginetest runs an engine on a simulated disk and clock, and checks
// the store's invariants when the test ends.
package enginetest

import (
	"context"
	"log/slog"
	"math/rand/v2"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"s3gateway/blob"
	"s3gateway/internal/engine"
	"s3gateway/internal/layout"
	"s3gateway/meta"
)

// Owner owns what the helpers create.
const Owner meta.UserID = "root"

// Clock is a clock that moves only when it is told to.
type Clock struct{ offset atomic.Int64 }

// Now returns the clock's time.
func (c *Clock) Now() time.Time {
	return time.Date(2030, time.March, 4, 10, 0, 0, 0, time.UTC).Add(time.Duration(c.offset.Load()))
}

// Advance moves the clock, backwards if d is negative.
func (c *Clock) Advance(d time.Duration) { c.offset.Add(int64(d)) }

// Store is an engine under test.
type Store struct {
	*engine.Engine
	// Options is used by the next Start.
	Options engine.Options
	Disk    *vfs.MemFS
	Clock   *Clock
	// Directories names the back ends besides the local one, for the next Start.
	Directories []layout.BackendName
	// Free, if not zero, is the free space that the disk reports, with Size.
	Free, Size atomic.Uint64
	// Damaged turns off the final check, for a test that does harm on purpose.
	Damaged bool

	t     testing.TB
	hook  atomic.Pointer[errorfs.InjectorFunc]
	skips atomic.Pointer[func(path string) bool]
}

// New starts an engine on an empty disk, with any changes to its options.
func New(t testing.TB, changes ...func(*engine.Options)) *Store {
	t.Helper()
	s := &Store{t: t, Directories: []layout.BackendName{"second"}, Disk: vfs.NewCrashableMem(), Clock: new(Clock)}
	s.Options = engine.Options{Dir: "data", Format: layout.Compressed, RefuseNesting: true, Now: s.Clock.Now, Log: slog.New(slog.DiscardHandler)}
	for _, change := range changes {
		change(&s.Options)
	}
	s.Must(s.Start())
	t.Cleanup(func() {
		// A parallel test's cleanups are kept until its parent ends, and a soak has thousands.
		defer func() { s.Engine, s.Disk = nil, nil }()
		s.OnIO(nil)
		if s.Engine != nil && !s.Damaged && !t.Failed() {
			defer s.Stop()
			s.Verify()
		} else if s.Engine != nil {
			_ = s.Close() // The test may have broken the disk.
		}
	})
	return s
}

// Must ends the test on an error.
func (s *Store) Must(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

// Start opens the engine on Disk.
func (s *Store) Start() (err error) {
	s.Engine, err = engine.Open(context.Background(), s.EngineOptions())
	return err
}

// EngineOptions returns Options, with the disk and the back ends.
func (s *Store) EngineOptions() engine.Options {
	opts := s.Options
	opts.FS = errorfs.Wrap(lyingFS{s.Disk, &s.skips}, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if hook := s.hook.Load(); hook != nil && *hook != nil {
			return (*hook)(op)
		}
		return nil
	}))
	opts.FS = limitedFS{opts.FS, &s.Free, &s.Size}
	opts.Backends = make(map[layout.BackendName]blob.Backend)
	for _, name := range s.Directories {
		opts.Backends[name] = blob.Directory(opts.FS, string(name))
	}
	return opts
}

type limitedFS struct {
	vfs.FS
	free, size *atomic.Uint64
}

func (l limitedFS) GetDiskUsage(path string) (vfs.DiskUsage, error) {
	if free := l.free.Load(); free != 0 {
		return vfs.DiskUsage{AvailBytes: free, TotalBytes: l.size.Load()}, nil
	}
	return l.FS.GetDiskUsage(path)
}

// OnIO calls hook before each operation on the disk. An error fails that one.
func (s *Store) OnIO(hook errorfs.InjectorFunc) { s.hook.Store(&hook) }

// Stop closes the engine cleanly.
func (s *Store) Stop() {
	s.t.Helper()
	e := s.Engine
	s.Engine = nil
	s.Must(e.Close())
}

// Restart closes the engine cleanly and opens it again.
func (s *Store) Restart() {
	s.t.Helper()
	s.Stop()
	s.Must(s.Start())
}

// Cut returns the disk as a power cut would leave it now: with what was synced,
// and with a random share of the rest.
func (s *Store) Cut(seed uint64) *vfs.MemFS {
	rng := rand.New(rand.NewPCG(seed, 0))
	return s.Disk.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: []int{0, 0, 50, 100}[rng.IntN(4)], RNG: rng})
}

// Reboot abandons the running engine, and starts one on a disk from Cut.
func (s *Store) Reboot(disk *vfs.MemFS) {
	s.t.Helper()
	s.OnIO(nil)
	_ = s.Close() // Whatever it still writes goes to the abandoned disk.
	s.Disk = disk
	s.Must(s.Start())
}

// Verify runs the invariant check on every byte, and requires that collecting
// leaves no dead pack behind.
func (s *Store) Verify() {
	s.t.Helper()
	s.Must(s.Collect(context.Background()))
	found, err := s.Check(context.Background(), engine.CheckOptions{ReadData: true})
	s.Must(err)
	for _, problem := range found.Problems {
		s.t.Errorf("check: %v", problem)
	}
	for pack, state := range found.Packs {
		if state.Live == 0 {
			s.t.Errorf("pack %v is dead, but was not freed: is a hold leaking?", pack)
		}
	}
}

// PackFiles returns the paths of all packs on the disk.
func (s *Store) PackFiles() []string { return s.findPacks("") }

func (s *Store) findPacks(dir string) (paths []string) {
	names, err := s.Disk.List(dir)
	s.Must(err)
	for _, name := range names {
		path := s.Disk.PathJoin(dir, name)
		if strings.HasSuffix(name, ".pack") {
			paths = append(paths, path)
		} else if info, err := s.Disk.Stat(path); err == nil && info.IsDir() {
			paths = append(paths, s.findPacks(path)...)
		}
	}
	return paths
}
