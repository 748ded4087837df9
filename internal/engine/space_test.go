package engine_test

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/iotest"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
	"go.uber.org/goleak"

	"s3gateway/internal/checksum"
	"s3gateway/internal/durable"
	"s3gateway/internal/engine"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/meta"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func expectPacks(t *testing.T, s *enginetest.Store, want int) {
	t.Helper()
	s.Must(s.Collect(t.Context()))
	if got := s.PackFiles(); len(got) != want {
		t.Errorf("the disk has packs %q, want %d", got, want)
	}
}

func countPackIO(s *enginetest.Store) *atomic.Int32 {
	var n atomic.Int32
	s.OnIO(func(op errorfs.Op) error {
		if strings.HasSuffix(op.Path, ".pack") {
			n.Add(1)
		}
		return nil
	})
	return &n
}

func TestCopySharesBytesUntilTheLastVersionGoes(t *testing.T) {
	s := enginetest.New(t)
	b := s.NewBucket("b", meta.VersioningEnabled)
	data := enginetest.Noise(1, 3<<20)
	old := s.Write(b, "k", data)
	packIO := countPackIO(s)
	copied, err := s.Copy(t.Context(), engine.Destination{Bucket: b, Key: "k"}, engine.Source{Ref: engine.Ref{Bucket: b, Key: "k"}}, keepHeaders())
	if err != nil || packIO.Load() > 0 {
		t.Fatalf("the copy returned %v after %d operations on packs", err, packIO.Load())
	}
	s.Must(s.Remove(b, "k", old.ID()))
	expectPacks(t, s, 1)
	s.Expect(engine.Ref{Bucket: b, Key: "k"}, data)
	s.Must(s.Remove(b, "k", copied.ID()))
	expectPacks(t, s, 0)
}

func TestCompleteMovesNoBytesAndFreesUnusedParts(t *testing.T) {
	s := enginetest.New(t)
	b := s.NewBucket("b", meta.Unversioned)
	u, err := s.CreateUpload(t.Context(), b, "k", meta.Upload{})
	s.Must(err)
	ref := engine.UploadRef{Bucket: b, Key: "k", ID: u.ID()}
	chosen := make(map[meta.PartNumber]engine.ChosenPart)
	for i, number := range []meta.PartNumber{1, 1, 2, 3} {
		part, err := s.PutPart(t.Context(), ref, number, enginetest.Payload(enginetest.Noise(uint64(i), engine.MinPartSize)))
		s.Must(err)
		chosen[number] = engine.ChosenPart{Number: number, ETag: part.ETag}
	}
	packIO := countPackIO(s)
	_, err = s.CompleteUpload(t.Context(), ref, engine.Completion{Parts: []engine.ChosenPart{chosen[1], chosen[3]}})
	if err != nil || packIO.Load() > 0 {
		t.Fatalf("completing returned %v after %d operations on packs", err, packIO.Load())
	}
	expectPacks(t, s, 2)
	s.Expect(engine.Ref{Bucket: b, Key: "k"}, append(enginetest.Noise(1, engine.MinPartSize), enginetest.Noise(3, engine.MinPartSize)...))
}

func TestDeletedBucketFreesItsUploads(t *testing.T) {
	s := enginetest.New(t)
	b := s.NewBucket("b", meta.Unversioned)
	for range 40 {
		u, err := s.CreateUpload(t.Context(), b, "k", meta.Upload{})
		s.Must(err)
		_, err = s.PutPart(t.Context(), engine.UploadRef{Bucket: b, Key: "k", ID: u.ID()}, 1, enginetest.Payload([]byte("part")))
		s.Must(err)
	}
	s.Must(s.DeleteBucket(t.Context(), b))
	expectPacks(t, s, 0)
}

func TestFailedUploadLeaksNothing(t *testing.T) {
	s := enginetest.New(t)
	b := s.NewBucket("b", meta.Unversioned)
	previous := enginetest.Noise(1, 2<<20)
	s.Write(b, "k", previous)
	for _, size := range []int{10, 3 << 20} {
		data := enginetest.Noise(2, size)
		for name, payload := range map[string]engine.Payload{
			"cut off": {Body: io.MultiReader(bytes.NewReader(data), iotest.ErrReader(io.ErrUnexpectedEOF)), Size: engine.UnknownSize},
			"short":   {Body: bytes.NewReader(data), Size: int64(size + 1)},
			"refused": {Body: bytes.NewReader(data), Size: int64(size), Verify: func(*checksum.Reader) error { return errors.New("bad digest") }},
		} {
			if _, err := s.Put(t.Context(), engine.Destination{Bucket: b, Key: "k"}, meta.Attributes{}, payload); err == nil {
				t.Errorf("%s, %d bytes: the PUT succeeded", name, size)
			}
		}
	}
	expectPacks(t, s, 1)
	s.Expect(engine.Ref{Bucket: b, Key: "k"}, previous)
}

func TestUploadInProgressIsNotCollected(t *testing.T) {
	s := enginetest.New(t)
	b := s.NewBucket("b", meta.Unversioned)
	data := enginetest.Noise(1, 3<<20)
	payload := enginetest.Payload(data)
	payload.Verify = func(*checksum.Reader) error {
		expectPacks(t, s, 1)
		return nil
	}
	_, err := s.Put(t.Context(), engine.Destination{Bucket: b, Key: "k"}, meta.Attributes{}, payload)
	s.Must(err)
	s.Expect(engine.Ref{Bucket: b, Key: "k"}, data)
}

func TestOpenObjectOutlivesItsDeletion(t *testing.T) {
	s := enginetest.New(t)
	b := s.NewBucket("b", meta.Unversioned)
	data := enginetest.Noise(1, 3<<20)
	s.Write(b, "k", data)
	o, err := s.Open(t.Context(), engine.Ref{Bucket: b, Key: "k"}, engine.Needs{Content: true})
	s.Must(errors.Join(err, s.Remove(b, "k", "")))
	expectPacks(t, s, 1)

	content, err := o.Read(t.Context(), 0, o.Size)
	s.Must(err)
	got, err := io.ReadAll(content)
	if err := errors.Join(err, content.Close()); err != nil || !bytes.Equal(got, data) {
		t.Errorf("read %d bytes, %v", len(got), err)
	}
	o.Close()
	expectPacks(t, s, 0)
}

func TestDeleteThatIsNotDurableFreesNothing(t *testing.T) {
	s := enginetest.New(t)
	b := s.NewBucket("b", meta.Unversioned)
	data := enginetest.Noise(1, 2<<20)
	s.Write(b, "k", data)
	s.OnIO(func(op errorfs.Op) error {
		if op.Kind == errorfs.OpFileSyncData {
			return errorfs.ErrInjected
		}
		return nil
	})
	if err := s.Remove(b, "k", ""); !engine.IsUnavailable(err) {
		t.Fatalf("the delete returned %v", err)
	}
	if err := s.Collect(t.Context()); err == nil || len(s.PackFiles()) != 1 {
		t.Fatalf("collecting returned %v and left %q", err, s.PackFiles())
	}
	s.Reboot(s.Disk.CrashClone(vfs.CrashCloneCfg{}))
	s.Expect(engine.Ref{Bucket: b, Key: "k"}, data)
}

func TestDamageNamesTheObject(t *testing.T) {
	for name, harm := range map[string]func([]byte) []byte{
		"flipped bit": func(pack []byte) []byte { pack[len(pack)/2] ^= 1; return pack },
		"cut short":   func(pack []byte) []byte { return pack[:len(pack)-1] },
	} {
		s := enginetest.New(t)
		s.Damaged = true
		b := s.NewBucket("photos", meta.VersioningEnabled)
		data := enginetest.Noise(1, 2<<20)
		v := s.Write(b, "cat", data)
		path := s.PackFiles()[0]
		s.Write(b, "dog", []byte("fine"))
		pack, err := durable.ReadFile(s.Disk, path)
		s.Must(errors.Join(err, durable.WriteFile(s.Disk, path, harm(pack))))

		_, got, err := s.ReadAll(engine.Ref{Bucket: b, Key: "cat"})
		if read, ok := errors.AsType[*engine.ReadError](err); !ok || !engine.IsDamage(err) ||
			read.Bucket != "photos" || read.Key != "cat" || read.Version != v.ID() || !bytes.HasPrefix(data, got) {
			t.Errorf("%s: read %d bytes, %v", name, len(got), err)
		}
		found, err := s.Check(t.Context(), engine.CheckOptions{ReadData: true})
		s.Must(err)
		var named []meta.VersionID
		for _, p := range found.Problems {
			if p.Key != "" {
				named = append(named, p.Version)
			}
		}
		if len(named) != 1 || named[0] != v.ID() {
			t.Errorf("%s: the check found %v", name, found.Problems)
		}
	}
}

func TestWritesStopAtTheReserveAndDeletesGoOn(t *testing.T) {
	s := enginetest.New(t)
	b := s.NewBucket("b", meta.Unversioned)
	s.Write(b, "k", enginetest.Noise(1, 2<<20))
	s.Size.Store(100 << 20)
	s.Free.Store(25 << 20)
	for _, size := range []int{10, 2 << 20} {
		if _, err := s.TryWrite(b, "more", enginetest.Noise(2, size)); !errors.Is(err, syscall.ENOSPC) {
			t.Errorf("a write of %d bytes returned %v", size, err)
		}
	}
	s.Must(s.Remove(b, "k", ""))
	expectPacks(t, s, 0)
	s.Free.Store(26 << 20)
	s.Write(b, "more", []byte("fits again"))
}
