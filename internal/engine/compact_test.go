package engine_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"testing"

	"s3gateway/internal/durable"
	"s3gateway/internal/engine"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/layout"
	"s3gateway/meta"
)

func packBytes(s *enginetest.Store) (total int64) {
	for _, path := range s.PackFiles() {
		info, err := s.Disk.Stat(path)
		s.Must(err)
		total += info.Size()
	}
	return total
}

func keyOf(i int) meta.Key { return meta.Key(fmt.Sprint(i)) }

func TestBackgroundCompactionBoundsDeadBytes(t *testing.T) {
	s := enginetest.New(t)
	b := s.NewBucket("b", meta.Unversioned)
	const size = 1 << 20
	for i := range 48 {
		if s.Write(b, keyOf(i), enginetest.Noise(uint64(i), size)); i%8 == 7 {
			s.Must(s.SealPacks())
		}
	}
	for i := range 48 {
		if i%4 != 0 {
			s.Must(s.Remove(b, keyOf(i), ""))
		}
	}
	s.Must(enginetest.RunJobs(t.Context(), s.Jobs()...))
	usage := s.Usage()
	if usage.StoredBytes != packBytes(s) || usage.ReclaimableBytes > usage.StoredBytes/10+16<<20 || usage.ReclaimableBytes == 0 {
		t.Errorf("%d of %d bytes are dead, and %d on the disk", usage.ReclaimableBytes, usage.StoredBytes, packBytes(s))
	}
	for i := 0; i < 48; i += 4 {
		s.Expect(engine.Ref{Bucket: b, Key: keyOf(i)}, enginetest.Noise(uint64(i), size))
	}
}

func TestCompactGivesBackEverything(t *testing.T) {
	s := enginetest.New(t, func(o *engine.Options) { o.Format = layout.Encrypted })
	b := s.NewBucket("b", meta.Unversioned)
	kept := s.Write(b, "kept", []byte("kept"))
	s.Write(b, "dead", enginetest.Noise(1, 5000))
	u, err := s.CreateUpload(t.Context(), b, "parts", meta.Upload{})
	s.Must(err)
	upload := engine.UploadRef{Bucket: b, Key: "parts", ID: u.ID()}
	part, err := s.PutPart(t.Context(), upload, 7, enginetest.Payload([]byte("part")))
	s.Must(errors.Join(err, s.Remove(b, "dead", "")))
	// Bytes that were written, and whose commit was refused.
	if _, err := s.TryWrite(meta.Bucket{}, "nowhere", enginetest.Noise(2, 5000)); err == nil {
		t.Fatal("a write to no bucket succeeded")
	}
	before := s.BlobOf(kept)

	result, err := s.Compact(t.Context())
	s.Must(err)
	if live := before.Layout.StoredSize() + part.Segment.Length; packBytes(s) != live || result.After != live || result.Reclaimable != 0 {
		t.Errorf("%d bytes on the disk and %+v, want %d", packBytes(s), result, live)
	}
	if after := s.BlobOf(kept); after.Generation != before.Generation || after.Layout.ID != before.Layout.ID {
		t.Errorf("the blob changed from %+v to %+v", before, after)
	}
	_, err = s.CompleteUpload(t.Context(), upload, engine.Completion{Parts: []engine.ChosenPart{{Number: 7, ETag: part.ETag}}})
	s.Must(err)
	s.Expect(engine.Ref{Bucket: b, Key: "parts"}, []byte("part"))

	s.Must(errors.Join(s.Remove(b, "kept", ""), s.Remove(b, "parts", "")))
	if _, err := s.Compact(t.Context()); err != nil || len(s.PackFiles()) > 0 {
		t.Errorf("packs %q are left (%v)", s.PackFiles(), err)
	}
}

func TestCompactionIsNotFooledByAPackInAnObject(t *testing.T) {
	s := enginetest.New(t, func(o *engine.Options) { o.Format = layout.Plain })
	b := s.NewBucket("b", meta.Unversioned)
	s.Write(b, "inner", []byte("inner"))
	pack, err := durable.ReadFile(s.Disk, s.PackFiles()[0])
	s.Must(err)
	s.Write(b, "backup", pack)
	s.Write(b, "dead", pack)
	s.Must(s.Remove(b, "dead", ""))
	_, err = s.Compact(t.Context())
	s.Must(err)
	s.Expect(engine.Ref{Bucket: b, Key: "inner"}, []byte("inner"))
	s.Expect(engine.Ref{Bucket: b, Key: "backup"}, pack)
}

func TestCompactionMovesWhatItCanAndKeepsWhatIsDamaged(t *testing.T) {
	s := enginetest.New(t)
	s.Damaged = true
	b := s.NewBucket("b", meta.Unversioned)
	bad := s.Write(b, "bad", enginetest.Noise(1, 1000))
	s.Write(b, "dead", nil)
	good := s.Write(b, "good", []byte("good"))
	s.Must(s.Remove(b, "dead", ""))
	damaged := s.BlobOf(bad).Layout.Segments[0]
	s.Corrupt(damaged)
	if _, err := s.Compact(t.Context()); !engine.IsDamage(err) {
		t.Errorf("compacting returned %v", err)
	}
	if s.BlobOf(bad).Layout.Segments[0] != damaged || s.BlobOf(good).Layout.Segments[0].Pack == damaged.Pack {
		t.Error("the wrong segment moved")
	}
	s.Expect(engine.Ref{Bucket: b, Key: "good"}, []byte("good"))
}

func TestOpenObjectOutlivesCompaction(t *testing.T) {
	s := enginetest.New(t)
	b := s.NewBucket("b", meta.Unversioned)
	s.Write(b, "k", []byte("content"))
	s.Write(b, "dead", nil)
	o, err := s.Open(t.Context(), engine.Ref{Bucket: b, Key: "k"}, engine.Needs{Content: true})
	s.Must(errors.Join(err, s.Remove(b, "dead", "")))
	defer o.Close()
	_, err = s.Compact(t.Context())
	s.Must(err)
	content, err := o.Read(t.Context(), 0, o.Size)
	s.Must(err)
	got, err := io.ReadAll(content)
	if err := errors.Join(err, content.Close()); err != nil || !bytes.Equal(got, []byte("content")) || len(s.PackFiles()) != 2 {
		t.Errorf("read %q (%v), with packs %q", got, err, s.PackFiles())
	}
}
