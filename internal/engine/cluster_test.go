package engine_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"s3gateway/blob"
	"s3gateway/internal/cluster"
	"s3gateway/internal/durable"
	"s3gateway/internal/engine"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/jobs"
	"s3gateway/internal/kv"
	"s3gateway/internal/kv/pebblekv"
	"s3gateway/internal/layout"
	"s3gateway/meta"
)

// fleet is engines that share an index and a directory. Their heartbeats come only when
// the test says so, except while one of them joins.
type fleet struct {
	t      *testing.T
	disk   *vfs.MemFS
	index  atomic.Pointer[pebblekv.Store]
	peers  []*peer
	bucket meta.Bucket
}

// peer is an engine, and its way to the index.
type peer struct {
	*engine.Engine
	fleet *fleet
	// divert, if set, gets the next transaction in place of the index.
	divert atomic.Pointer[func(commit func() error) error]
}

type link struct {
	kv.Store
	*peer
}

func (l link) View(ctx context.Context, fn func(kv.Reader) error) error {
	return l.fleet.index.Load().View(ctx, fn)
}

func (l link) Get(ctx context.Context, key []byte) ([]byte, bool, error) {
	return l.fleet.index.Load().Get(ctx, key)
}

func (l link) Update(ctx context.Context, fn func(kv.Tx) error) error {
	commit := func() error { return l.fleet.index.Load().Update(ctx, fn) }
	if divert := l.divert.Swap(nil); divert != nil {
		return (*divert)(commit)
	}
	return commit()
}

func (l link) Close() error                      { return nil }
func (l link) Compact(ctx context.Context) error { return l.Store.Compact(ctx) }

func newFleet(t *testing.T, size int) *fleet {
	f := &fleet{t: t, disk: vfs.NewCrashableMem()}
	f.openIndex(f.disk)
	for range size {
		f.must(f.join(nil))
	}
	var err error
	f.bucket, err = f.peers[0].CreateBucket(t.Context(), "shared", enginetest.Owner, engine.BucketOptions{})
	f.must(err)
	return f
}

func (f *fleet) must(err error) {
	f.t.Helper()
	if err != nil {
		f.t.Fatal(err)
	}
}

func (f *fleet) openIndex(disk vfs.FS) {
	index, err := pebblekv.Open(pebblekv.Options{FS: disk, Dir: "index", Log: slog.New(slog.DiscardHandler)})
	f.must(err)
	f.t.Cleanup(func() { f.must(index.Close()) })
	f.index.Store(index)
}

// beating runs fn while all peers beat, in turn so that none removes another.
func (f *fleet) beating(fn func()) {
	ctx, stop := context.WithCancel(context.Background())
	var wg sync.WaitGroup
	defer wg.Wait()
	defer stop()
	peers := slices.Clone(f.peers)
	wg.Go(func() {
		for tick := time.Tick(50 * time.Millisecond); ctx.Err() == nil; <-tick {
			for _, p := range peers {
				_ = p.beat() // What matters shows in fn.
			}
		}
	})
	fn()
}

// join adds a peer, whose clock is an hour behind that of the one before.
func (f *fleet) join(change func(*engine.Options)) (err error) {
	p, clock := &peer{fleet: f}, new(enginetest.Clock)
	clock.Advance(-time.Duration(len(f.peers)) * time.Hour)
	opts := engine.Options{
		FS: f.disk, Dir: string(rune('a' + len(f.peers))), Name: string(rune('a' + len(f.peers))), MasterKeyFile: "master.key",
		Format: layout.Encrypted, WriteTo: "shared", Backends: map[layout.BackendName]blob.Backend{"shared": blob.Directory(f.disk, "shared")},
		OpenIndex:    func(context.Context) (kv.Store, error) { return link{f.index.Load(), p}, nil },
		BeatInterval: 50 * time.Millisecond, Now: clock.Now, Log: slog.New(slog.DiscardHandler),
	}
	if change != nil {
		change(&opts)
	}
	f.beating(func() { p.Engine, err = engine.Open(f.t.Context(), opts) })
	if err == nil {
		f.peers = append(f.peers, p)
		f.t.Cleanup(func() { f.must(p.Close()) })
	}
	return err
}

func (p *peer) beat() error { return enginetest.RunJobs(context.Background(), p.MemberJobs()...) }

// tend has peers beat and collect, often enough to remove any other.
func (f *fleet) tend(peers ...*peer) {
	f.t.Helper()
	for range cluster.MissedBeats + 3 {
		for _, p := range peers {
			f.must(errors.Join(p.beat(), p.Collect(f.t.Context())))
		}
	}
}

func (p *peer) put(key meta.Key, body io.Reader, size int) (meta.Version, error) {
	return p.Put(context.Background(), engine.Destination{Bucket: p.fleet.bucket, Key: key}, meta.Attributes{}, engine.Payload{Body: body, Size: int64(size)})
}

func (p *peer) write(key meta.Key, content []byte) meta.Version {
	p.fleet.t.Helper()
	v, err := p.put(key, bytes.NewReader(content), len(content))
	p.fleet.must(err)
	return v
}

func (p *peer) open(key meta.Key) *engine.Object {
	p.fleet.t.Helper()
	o, err := p.Open(context.Background(), engine.Ref{Bucket: p.fleet.bucket, Key: key}, engine.Needs{Content: true})
	p.fleet.must(err)
	return o
}

func (f *fleet) expect(o *engine.Object, want []byte) {
	f.t.Helper()
	defer o.Close()
	content, err := o.Read(context.Background(), 0, o.Size)
	f.must(err)
	got, err := io.ReadAll(content)
	if f.must(errors.Join(err, content.Close())); !bytes.Equal(got, want) {
		f.t.Errorf("read %d bytes that are not the %d written", len(got), len(want))
	}
}

// verify requires a clean check, and a number of packs.
func (f *fleet) verify(packs int) {
	f.t.Helper()
	f.tend(f.peers...)
	found, err := f.peers[0].Check(f.t.Context(), engine.CheckOptions{ReadData: true})
	if f.must(err); len(found.Problems) > 0 || len(found.Packs) != packs {
		f.t.Errorf("%d packs, want %d; problems: %v", len(found.Packs), packs, found.Problems)
	}
}

func TestReadOnOneGatewayOutlivesCollectionByAnother(t *testing.T) {
	f := newFleet(t, 2)
	a, b := f.peers[0], f.peers[1]
	content := enginetest.Noise(1, 3<<20)
	a.write("key", content)
	o := b.open("key")
	f.must(a.Delete(t.Context(), f.bucket, enginetest.Owner, engine.Deletion{Key: "key"})[0].Err)
	// First before b has heard of it, and then after.
	f.must(errors.Join(a.Collect(t.Context()), a.Collect(t.Context())))
	f.tend(a, b)
	f.expect(o, content)
	f.verify(0)
}

// pausing calls a function when half of it has been read.
func pausing(content []byte, fn func()) io.Reader {
	return io.MultiReader(bytes.NewReader(content[:len(content)/2]), trigger(fn), bytes.NewReader(content[len(content)/2:]))
}

type trigger func()

func (fn trigger) Read([]byte) (int, error) { fn(); return 0, io.EOF }

func TestUploadOnOneGatewayOutlivesCollectionByAnother(t *testing.T) {
	f := newFleet(t, 2)
	content := enginetest.Noise(1, 4<<20)
	_, err := f.peers[1].put("key", pausing(content, func() { f.tend(f.peers...) }), len(content))
	f.must(err)
	f.verify(1)
	f.expect(f.peers[0].open("key"), content)
}

func TestStalledGatewayCannotCommitWhatWasCollected(t *testing.T) {
	f := newFleet(t, 2)
	a, b := f.peers[0], f.peers[1]
	content := enginetest.Noise(1, 4<<20)
	if _, err := b.put("key", pausing(content, func() { f.tend(a) }), len(content)); !errors.Is(err, meta.ErrPackClosed) || !engine.IsUnavailable(err) {
		t.Errorf("the write gave %v", err)
	}
	f.verify(0)
	b.write("key", content)
	f.verify(1)
}

func TestCommitThatArrivesAfterItsSenderGaveUpFreesNothingThatItRefersTo(t *testing.T) {
	for name, collectedFirst := range map[string]bool{"before the collector": false, "after the collector": true} {
		t.Run(name, func(t *testing.T) {
			f := newFleet(t, 1)
			a, content := f.peers[0], enginetest.Noise(1, 4<<20)
			var late func() error
			_, err := a.put("key", pausing(content, func() {
				a.divert.Store(new(func(commit func() error) error { late = commit; return kv.ErrUnavailable }))
			}), len(content))
			if !engine.IsUnavailable(err) {
				t.Fatal(err)
			}
			if !collectedFirst {
				f.must(late())
				f.verify(1)
				f.expect(a.open("key"), content)
				return
			}
			f.tend(a)
			if err := late(); !errors.Is(err, meta.ErrPackClosed) {
				t.Errorf("the commit gave %v", err)
			}
			f.verify(0)
		})
	}
}

func TestJobMovesFromAStalledGatewayAndFencesIt(t *testing.T) {
	f := newFleet(t, 2)
	a, b := f.peers[0], f.peers[1]
	var done []string
	step := func(p *peer, name string, meanwhile func()) {
		_, err := p.Leased("work", []jobs.Job{{Name: "job", Step: func(ctx context.Context) (bool, error) {
			meanwhile()
			err := p.Index().Update(ctx, func(*meta.Tx) error { return nil })
			if err == nil {
				done = append(done, name)
			}
			return false, err
		}}})[0].Step(t.Context())
		f.must(err)
	}
	step(a, "a holds it", func() {})
	f.tend(a, b)
	step(b, "b beside a", func() {})
	step(a, "a after its stall", func() {
		f.tend(b)
		step(b, "b takes over", func() {})
	})
	f.tend(a, b)
	step(a, "a beside b", func() {})
	_, err := engine.Seize(t.Context(), a.Engine, "work", func(context.Context) (int, error) {
		step(b, "b beside a command", func() {})
		return 0, nil
	})
	if f.must(err); !slices.Equal(done, []string{"a holds it", "b takes over"}) {
		t.Errorf("these steps committed: %q", done)
	}
}

func TestSkewedClocksOrderNothing(t *testing.T) {
	f := newFleet(t, 3)
	f.must(f.peers[0].SetVersioning(t.Context(), f.bucket, meta.VersioningEnabled))
	for i := range 9 {
		writer, other := f.peers[i%3], f.peers[(i+1)%3]
		v := writer.write("key", []byte{byte(i)})
		s, err := other.Publish(t.Context(), f.bucket, "", "")
		if f.must(err); int(v.Number) != i+1 || int(s.Number) != i+1 {
			t.Fatalf("write %d made version %d and snapshot %d", i+1, v.Number, s.Number)
		}
		f.expect(other.open("key"), []byte{byte(i)})
	}
	for i := range 9 {
		ref := engine.Ref{Bucket: f.bucket, Key: "key", View: meta.View{Snapshot: meta.SnapshotNumber(i + 1)}}
		o, err := f.peers[2].Open(t.Context(), ref, engine.Needs{Content: true})
		f.must(err)
		f.expect(o, []byte{byte(i)})
	}
}

func TestGatewayThatDiffersIsRefused(t *testing.T) {
	f := newFleet(t, 1)
	directory := func(path string) func(*engine.Options) {
		return func(o *engine.Options) { o.Backends["shared"] = blob.Directory(f.disk, path) }
	}
	refuse := func(want error, change func(*engine.Options)) {
		t.Helper()
		if err := f.join(change); !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
	refuse(engine.ErrUnshared, directory("empty"))
	refuse(engine.ErrUnshared, func(o *engine.Options) { o.WriteTo = engine.LocalBackend })
	f.peers[0].write("key", []byte("content"))
	refuse(engine.ErrUnshared, directory("empty"))
	_, err := vfs.Clone(f.disk, f.disk, "shared", "copy")
	f.must(errors.Join(err, durable.WriteFile(f.disk, "other.key", bytes.Repeat([]byte("ab"), 32))))
	refuse(engine.ErrUnshared, directory("copy"))
	refuse(engine.ErrMasterKey, func(o *engine.Options) { o.MasterKeyFile = "other.key" })
	refuse(engine.ErrMasterKey, func(o *engine.Options) { o.MasterKeyFile = "absent.key" })
	refuse(engine.ErrRootKey, func(o *engine.Options) { o.RootDigest = func() []byte { return []byte("other") } })
	f.must(f.join(nil))
	f.verify(1)
}

func TestMasterKeyIsUsedOnlyOnceEveryGatewayHasIt(t *testing.T) {
	f := newFleet(t, 1)
	f.must(vfs.Copy(f.disk, "master.key", "copy.key"))
	f.must(f.join(func(o *engine.Options) { o.MasterKeyFile = "copy.key" }))
	a, b := f.peers[0], f.peers[1]
	old := a.ActiveKey()
	var rotated layout.KeyID
	var err error
	if f.beating(func() { _, err = a.RotateMasterKey(t.Context()) }); err == nil || a.ActiveKey() != old {
		t.Fatalf("a key that another gateway lacks was put to use (%v)", err)
	}
	f.must(vfs.Copy(f.disk, "master.key", "copy.key"))
	f.tend(a, b)
	if a.ActiveKey() != old || b.ActiveKey() != old {
		t.Fatal("a key was put to use without a rotation")
	}
	f.beating(func() { rotated, err = a.RotateMasterKey(t.Context()) })
	f.must(errors.Join(err, b.beat()))
	if rotated == old || b.ActiveKey() != rotated || len(a.Ring().IDs()) != 2 {
		t.Errorf("from key %v to %v: the other gateway uses %v", old, rotated, b.ActiveKey())
	}
}

func TestIndexThatIsRestoredUnderARunningGatewayCollectsNothing(t *testing.T) {
	f := newFleet(t, 1)
	a, content := f.peers[0], enginetest.Noise(1, 4<<20)
	var backup vfs.FS
	_, err := a.put("key", pausing(content, func() { backup = f.disk.CrashClone(vfs.CrashCloneCfg{}) }), len(content))
	f.must(errors.Join(err, a.beat()))
	current := f.index.Load()
	f.openIndex(backup)
	_ = a.Collect(t.Context()) // It may find nothing to do.
	if err := a.beat(); !errors.Is(err, cluster.ErrRewound) || a.Halted().Err() == nil || a.Ready(t.Context()) == nil {
		t.Errorf("the gateway goes on (%v)", err)
	}
	_ = a.Collect(t.Context()) // As above.
	f.index.Store(current)
	f.expect(a.open("key"), content)
}
