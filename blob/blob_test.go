package blob

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/iotest"
	"testing/synctest"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"s3gateway/internal/durable"
	"s3gateway/internal/keyring"
	"s3gateway/internal/layout"
)

const (
	testBlob  = 7
	chunkSize = 256 << 10
)

func formats() []layout.Format {
	return []layout.Format{layout.Plain, layout.Compressed, layout.Encrypted, layout.Archive}
}

func newStore(t testing.TB, fs vfs.FS) *Store {
	t.Helper()
	keyFile := keyring.File{FS: vfs.NewMem(), Path: "master.key"}
	if err := durable.WriteFile(keyFile.FS, keyFile.Path, bytes.Repeat([]byte("5a"), 32)); err != nil {
		t.Fatal(err)
	}
	keys, err := keyFile.Load()
	if err != nil {
		t.Fatal(err)
	}
	s, err := New(Options{
		Keys:     keys,
		Backends: map[layout.BackendName]Backend{"local": Directory(fs, "packs")},
		Announce: func(context.Context, layout.Pack) error { return nil },
	})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := s.Close(); err != nil {
			t.Error(err)
		}
	})
	return s
}

func noise(size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(size)}).Read(data)
	return data
}

func text(size int) []byte {
	var data []byte
	for n := 0; len(data) < size; n++ {
		data = fmt.Appendf(data, "line %d of some text\n", n)
	}
	return data[:size]
}

// mixed alternates chunks that compress with chunks that do not.
func mixed(size int) []byte {
	data := noise(size)
	for at := chunkSize; at < size; at += 2 * chunkSize {
		copy(data[at:], text(chunkSize))
	}
	return data
}

func options(format layout.Format, size int) WriteOptions {
	return WriteOptions{Target: Target{Format: format, Backend: "local"}, Origin: Origin{Blob: testBlob}, Size: int64(size)}
}

func write(t testing.TB, s *Store, format layout.Format, data []byte) layout.Segment {
	t.Helper()
	segment, hold, err := s.Write(t.Context(), bytes.NewReader(data), options(format, len(data)))
	if err != nil {
		t.Error(err)
	}
	hold.Release()
	return segment
}

func read(ctx context.Context, s *Store, offset, length int, segments ...layout.Segment) ([]byte, error) {
	r := s.NewReader(ctx, segments, int64(offset), int64(length))
	var out bytes.Buffer
	_, err := r.WriteTo(&out)
	return out.Bytes(), errors.Join(err, r.Close())
}

func expectContent(t *testing.T, s *Store, segment layout.Segment, want []byte) {
	t.Helper()
	got, err := read(t.Context(), s, 0, len(want), segment)
	if err != nil || !bytes.Equal(got, want) {
		t.Errorf("read %d bytes (%v), which are not the %d written", len(got), err, len(want))
	}
	var verified bytes.Buffer
	if err := s.Verify(t.Context(), testBlob, segment, &verified); err != nil || !bytes.Equal(verified.Bytes(), want) {
		t.Errorf("verified %d bytes (%v), which are not the %d written", verified.Len(), err, len(want))
	}
}

func packPath(fs vfs.FS, segment layout.Segment) string {
	return (&directory{fs: fs, root: "packs"}).path(segment.Pack.ID)
}

func countPacks(t *testing.T, s *Store) (n int) {
	t.Helper()
	if err := s.ListPacks(t.Context(), "local", func(layout.Pack) error { n++; return nil }); err != nil {
		t.Fatal(err)
	}
	return n
}

func TestRoundTripSurvivesAPowerCut(t *testing.T) {
	sizes := []int{0, 1, 127, 4096, chunkSize - 1, chunkSize, chunkSize + 1, sharedLimit, sharedLimit + 1, 17*chunkSize + 5}
	for _, format := range formats() {
		for _, size := range sizes {
			contents := [][]byte{noise(size), text(size), mixed(size)}
			if format == layout.Archive && size > chunkSize {
				// The strongest zstd is slow on text, but quick on long runs.
				contents = [][]byte{noise(size), make([]byte, size)}
			}
			for _, data := range contents {
				for _, declared := range []int{size, UnknownSize} {
					fs := vfs.NewCrashableMem()
					src := iotest.DataErrReader(iotest.HalfReader(bytes.NewReader(data)))
					segment, _, err := newStore(t, fs).Write(t.Context(), src, options(format, declared))
					if err != nil {
						t.Fatalf("format %d, %d bytes declared as %d: %v", format, size, declared, err)
					}
					expectContent(t, newStore(t, fs.CrashClone(vfs.CrashCloneCfg{})), segment, data)
				}
			}
		}
	}
}

func TestRangesAcrossSegments(t *testing.T) {
	s := newStore(t, vfs.NewMem())
	var whole []byte
	var segments []layout.Segment
	for _, format := range formats() {
		for _, part := range [][]byte{mixed(5*chunkSize + 9), nil, text(3 * chunkSize), noise(2*chunkSize + 1), text(10)} {
			whole, segments = append(whole, part...), append(segments, write(t, s, format, part))
		}
	}
	rng := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		offset := rng.IntN(len(whole))
		length := min(rng.IntN(1<<rng.IntN(22)), len(whole)-offset)
		got, err := read(t.Context(), s, offset, length, segments...)
		if err != nil || !bytes.Equal(got, whole[offset:offset+length]) {
			t.Fatalf("%d bytes from %d: got %d other bytes (%v)", length, offset, len(got), err)
		}
	}
	if _, err := read(t.Context(), s, len(whole)-1, 2, segments...); !errors.Is(err, ErrDamaged) {
		t.Errorf("a read past the end returned %v", err)
	}
}

func TestCompressionOnlyWhereItPays(t *testing.T) {
	s := newStore(t, vfs.NewMem())
	const size = 2 * chunkSize
	framed := int64(size + segmentHeaderSize + 2*frameHeaderSize)
	if got := write(t, s, layout.Plain, text(size)).Length; got != framed {
		t.Errorf("plain text takes %d bytes, want %d", got, framed)
	}
	if got := write(t, s, layout.Compressed, noise(size)).Length; got != framed || looksCompressible(noise(size)) {
		t.Errorf("noise takes %d bytes, want %d and no attempt to compress", got, framed)
	}
	if got := write(t, s, layout.Compressed, text(size)).Length; got > size/4 {
		t.Errorf("compressed text takes %d of %d bytes", got, size)
	}
}

func TestRewriteReusesCompressedChunksOnlyWhereTheyLineUp(t *testing.T) {
	s := newStore(t, vfs.NewMem())
	data := text(4*chunkSize + 1000)
	for cut, wantReuse := range map[int]bool{2 * chunkSize: true, 2*chunkSize + 1: false} {
		segments := []layout.Segment{write(t, s, layout.Compressed, data[:cut]), write(t, s, layout.Compressed, data[cut:])}
		src := s.NewReader(t.Context(), segments, 0, int64(len(data)))
		opts := options(layout.Encrypted, len(data))
		opts.From = src
		rewritten, _, err := s.Write(t.Context(), src, opts)
		if reused := src.packed(layout.Encrypted, data[4*chunkSize:]) != nil; err != nil || reused != wantReuse {
			t.Errorf("cut at %d: reused %v, %v", cut, reused, err)
		}
		expectContent(t, s, rewritten, data)
		if err := src.Close(); err != nil {
			t.Error(err)
		}
	}
}

func TestDamageIsNeverServed(t *testing.T) {
	for _, format := range formats() {
		for _, data := range [][]byte{text(300), mixed(2*chunkSize + 100)} {
			fs := vfs.NewMem()
			s := newStore(t, fs)
			segment := write(t, s, format, data)
			path := packPath(fs, segment)
			good, err := durable.ReadFile(fs, path)
			if err != nil {
				t.Fatal(err)
			}
			for at := range good {
				if at > 150 && at < len(good)-150 && at%50021 != 0 {
					continue
				}
				flipped := bytes.Clone(good)
				flipped[at] ^= 1 << (at % 8)
				for _, bad := range [][]byte{flipped, good[:at]} {
					if err := durable.WriteFile(fs, path, bad); err != nil {
						t.Fatal(err)
					}
					s.backends["local"].(*directory).files.clear()
					expectDamage(t, s, segment, data, fmt.Sprintf("format %d, byte %d of %d", format, at, len(bad)))
				}
			}
		}
	}
}

func expectDamage(t *testing.T, s *Store, segment layout.Segment, data []byte, what string) {
	t.Helper()
	if err := s.Verify(t.Context(), testBlob, segment, io.Discard); !errors.Is(err, ErrDamaged) {
		t.Fatalf("%s: Verify returned %v", what, err)
	}
	for _, offset := range []int{0, len(data) - 1} {
		got, err := read(t.Context(), s, offset, len(data)-offset, segment)
		whole := err == nil && len(got) == len(data)-offset
		if !bytes.HasPrefix(data[offset:], got) || !whole && !errors.Is(err, ErrDamaged) {
			t.Fatalf("%s: a read from %d gave %d bytes and %v", what, offset, len(got), err)
		}
	}
}

func TestEncryptedPackHidesContentAndAuthenticatesPositions(t *testing.T) {
	fs := vfs.NewMem()
	s := newStore(t, fs)
	data := noise(3 * chunkSize)
	segment := write(t, s, layout.Encrypted, data)
	if twin := write(t, s, layout.Encrypted, data); twin.Key == segment.Key {
		t.Error("two segments have one key")
	}
	pack, err := durable.ReadFile(fs, packPath(fs, segment))
	if err != nil || bytes.Contains(pack, data[:16]) {
		t.Fatalf("the pack shows the content (%v)", err)
	}
	// Someone who can write the pack swaps two chunks and mends their checksums.
	g := geometryOf(layout.Encrypted)
	length := g.chunk + g.overhead
	first, second := frame(pack[g.header:][:length]), frame(pack[g.header+length:][:length])
	saved := bytes.Clone(first)
	copy(first, second)
	copy(second, saved)
	first.finish(0, segment.Seed, 0)
	second.finish(0, segment.Seed, 1)
	if err := durable.WriteFile(fs, packPath(fs, segment), pack); err != nil {
		t.Fatal(err)
	}
	if got, err := read(t.Context(), s, 0, 10, segment); !errors.Is(err, ErrDamaged) || !strings.Contains(err.Error(), "authentication") {
		t.Errorf("read %q, %v", got, err)
	}
}

func TestIntactChunkOfAnotherSegmentIsRefused(t *testing.T) {
	s := newStore(t, vfs.NewMem())
	first, second := write(t, s, layout.Plain, []byte("mine")), write(t, s, layout.Plain, []byte("your"))
	first.Offset = second.Offset
	if got, err := read(t.Context(), s, 0, 4, first); !errors.Is(err, ErrDamaged) {
		t.Fatalf("read %q, %v", got, err)
	}
}

func TestRangeReadTouchesOnlyItsChunks(t *testing.T) {
	fs := vfs.NewMem()
	s := newStore(t, fs)
	data := mixed(8 * chunkSize)
	segment := write(t, s, layout.Compressed, data)
	meter := &meteredBackend{Backend: s.backends["local"]}
	s.backends["local"] = meter
	got, err := read(t.Context(), s, 4*chunkSize+10, 10, segment)
	if err != nil || !bytes.Equal(got, data[4*chunkSize+10:][:10]) {
		t.Fatalf("read %q, %v", got, err)
	}
	if want := int64(chunkSize + frameHeaderSize + 2*tableEntrySize); meter.bytes != want {
		t.Errorf("asked the back end for %d bytes, want %d", meter.bytes, want)
	}
}

type meteredBackend struct {
	Backend
	bytes int64
}

func (m *meteredBackend) open(ctx context.Context, id layout.PackID, offset, length int64) (io.ReadCloser, error) {
	m.bytes += length
	return m.Backend.open(ctx, id, offset, length)
}

func TestBadSourceWritesNothingShared(t *testing.T) {
	s := newStore(t, vfs.NewMem())
	for name, c := range map[string]struct {
		src      io.Reader
		declared int
	}{
		"cut off":         {io.MultiReader(strings.NewReader("abc"), iotest.ErrReader(io.ErrUnexpectedEOF)), UnknownSize},
		"vetoed at end":   {io.MultiReader(strings.NewReader("abc"), iotest.ErrReader(errors.New("bad digest"))), 3},
		"shorter":         {strings.NewReader("abc"), 4},
		"longer":          {strings.NewReader("abc"), 2},
		"longer than nil": {strings.NewReader("a"), 0},
	} {
		if _, _, err := s.Write(t.Context(), c.src, options(layout.Plain, c.declared)); err == nil {
			t.Errorf("%s: the write succeeded", name)
		}
	}
	if n := countPacks(t, s); n != 0 {
		t.Errorf("%d packs were left", n)
	}
}

func onPackSync(fs vfs.FS, hook func() error) vfs.FS {
	return errorfs.Wrap(fs, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if op.Kind == errorfs.OpFileSyncData {
			return hook()
		}
		return nil
	}))
}

func TestWaitingWritersShareOneSync(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var syncs atomic.Int32
		proceed := make(chan struct{})
		s := newStore(t, onPackSync(vfs.NewMem(), func() error { syncs.Add(1); <-proceed; return nil }))
		var wg sync.WaitGroup
		for i := range 30 {
			wg.Go(func() {
				data := noise(i * 3001)
				expectContent(t, s, write(t, s, layout.Compressed, data), data)
			})
			synctest.Wait()
		}
		close(proceed)
		wg.Wait()
		if syncs.Load() != 2 || countPacks(t, s) != 1 {
			t.Errorf("%d syncs of %d packs, want 2 of 1", syncs.Load(), countPacks(t, s))
		}
	})
}

func TestFailedSyncAbandonsThePack(t *testing.T) {
	var fail atomic.Bool
	s := newStore(t, onPackSync(vfs.NewMem(), func() error {
		if fail.Swap(false) {
			return errorfs.ErrInjected
		}
		return nil
	}))
	before := write(t, s, layout.Plain, []byte("before"))
	fail.Store(true)
	if _, _, err := s.Write(t.Context(), strings.NewReader("lost"), options(layout.Plain, 4)); !errors.Is(err, errorfs.ErrInjected) {
		t.Fatalf("the write returned %v", err)
	}
	if after := write(t, s, layout.Plain, []byte("after")); after.Pack == before.Pack || s.Held(before.Pack) {
		t.Error("the pack whose sync failed is still in use")
	}
	expectContent(t, s, before, []byte("before"))
}

func TestHolds(t *testing.T) {
	s := newStore(t, vfs.NewMem())
	for _, size := range []int{10, sharedLimit + 1} {
		segment, writer, err := s.Write(t.Context(), bytes.NewReader(noise(size)), options(layout.Plain, size))
		if err := errors.Join(err, s.Seal(func(layout.Pack) bool { return true })); err != nil {
			t.Fatal(err)
		}
		byWriter := s.Held(segment.Pack)
		reader := s.Hold([]layout.Segment{segment})
		writer.Release()
		writer.Release()
		byReader := s.Held(segment.Pack)
		reader.Release()
		if !byWriter || !byReader || s.Held(segment.Pack) {
			t.Errorf("%d bytes: held by writer %v, by reader %v, by nobody %v", size, byWriter, byReader, s.Held(segment.Pack))
		}
	}
}

func TestFileCacheIsBounded(t *testing.T) {
	s := newStore(t, vfs.NewMem())
	first := write(t, s, layout.Plain, noise(2*chunkSize))
	open := s.NewReader(t.Context(), []layout.Segment{first}, 0, first.Size)
	if err := open.Prefetch(); err != nil {
		t.Fatal(err)
	}
	for range maxCachedFiles + 10 {
		if err := s.Seal(func(layout.Pack) bool { return true }); err != nil {
			t.Fatal(err)
		}
		expectContent(t, s, write(t, s, layout.Plain, []byte("x")), []byte("x"))
	}
	if n := len(s.backends["local"].(*directory).files.files); n != maxCachedFiles {
		t.Errorf("%d files are cached, want %d", n, maxCachedFiles)
	}
	got, err := io.ReadAll(open)
	if err := errors.Join(err, open.Close()); err != nil || !bytes.Equal(got, noise(2*chunkSize)) {
		t.Errorf("a reader whose file was evicted got %d bytes, %v", len(got), err)
	}
}
