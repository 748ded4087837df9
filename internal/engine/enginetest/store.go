// Package enginetest runs an engine on a simulated disk and clock, and checks
// the store's invariants when the test ends.
package enginetest

import (
	"bytes"
	"context"
	"errors"
	"io"
	"log/slog"
	"math/rand/v2"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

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
	// Damaged turns off the final check, for a test that does harm on purpose.
	Damaged bool

	t    testing.TB
	hook atomic.Pointer[errorfs.InjectorFunc]
}

// New starts an engine on an empty disk, with any changes to its options.
func New(t testing.TB, changes ...func(*engine.Options)) *Store {
	t.Helper()
	s := &Store{t: t, Disk: vfs.NewCrashableMem(), Clock: new(Clock)}
	s.Options = engine.Options{Dir: "data", Format: layout.Compressed, Now: s.Clock.Now, Log: slog.New(slog.DiscardHandler)}
	for _, change := range changes {
		change(&s.Options)
	}
	s.Must(s.Start())
	t.Cleanup(func() {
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
	opts := s.Options
	opts.FS = errorfs.Wrap(s.Disk, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if hook := s.hook.Load(); hook != nil && *hook != nil {
			return (*hook)(op)
		}
		return nil
	}))
	s.Engine, err = engine.Open(context.Background(), opts)
	return err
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

// NewBucket creates a bucket in a versioning state.
func (s *Store) NewBucket(name meta.BucketName, state meta.Versioning) meta.Bucket {
	s.t.Helper()
	bucket, err := s.CreateBucket(context.Background(), name, Owner)
	s.Must(err)
	if state != meta.Unversioned {
		s.Must(s.SetVersioning(context.Background(), bucket, state))
	}
	return bucket
}

// Payload wraps content for a write.
func Payload(content []byte) engine.Payload {
	return engine.Payload{Body: bytes.NewReader(content), Size: int64(len(content))}
}

// TryWrite puts a version.
func (s *Store) TryWrite(bucket meta.Bucket, key meta.Key, content []byte) (meta.Version, error) {
	return s.Put(context.Background(), engine.Destination{Bucket: bucket, Key: key, Owner: Owner}, nil, Payload(content))
}

// Write puts a version, or ends the test.
func (s *Store) Write(bucket meta.Bucket, key meta.Key, content []byte) meta.Version {
	s.t.Helper()
	v, err := s.TryWrite(bucket, key, content)
	s.Must(err)
	return v
}

// Remove deletes a key or, if id is set, a version.
func (s *Store) Remove(bucket meta.Bucket, key meta.Key, id meta.VersionID) error {
	return s.Delete(context.Background(), bucket, Owner, engine.Deletion{Key: key, Version: id})[0].Err
}

// ReadAll returns a version and its content.
func (s *Store) ReadAll(ref engine.Ref) (meta.Version, []byte, error) {
	o, err := s.Open(context.Background(), ref, engine.Needs{Content: true})
	if err != nil {
		return meta.Version{}, nil, err
	}
	defer o.Close()
	content, err := o.Read(context.Background(), 0, o.Size)
	if err != nil {
		return o.Version, nil, err
	}
	data, err := io.ReadAll(content)
	return o.Version, data, errors.Join(err, content.Close())
}

// Expect requires a version to have some content.
func (s *Store) Expect(ref engine.Ref, want []byte) {
	s.t.Helper()
	if _, got, err := s.ReadAll(ref); err != nil || !bytes.Equal(got, want) {
		s.t.Errorf("key %q, version %q: read %d bytes (%v), which are not the %d written", ref.Key, ref.Version, len(got), err, len(want))
	}
}

// Noise returns incompressible bytes that depend on the seed.
func Noise(seed uint64, size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(seed), byte(seed >> 8), byte(seed >> 16), byte(seed >> 24)}).Read(data)
	return data
}
