package enginetest

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"

	"s3gateway/internal/engine"
	"s3gateway/internal/jobs"
	"s3gateway/internal/layout"
	"s3gateway/internal/usage"
	"s3gateway/meta"
)

// NewBucket creates a bucket in a versioning state.
func (s *Store) NewBucket(name meta.BucketName, state meta.Versioning) meta.Bucket {
	s.t.Helper()
	bucket, err := s.CreateBucket(context.Background(), name, Owner, engine.BucketOptions{})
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
	return s.Put(context.Background(), engine.Destination{Bucket: bucket, Key: key, Owner: Owner}, meta.Attributes{}, Payload(content))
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

// RunJobs steps the jobs in turn until none has more to do, and returns their errors.
func RunJobs(ctx context.Context, all ...jobs.Job) (failure error) {
	for range 100000 {
		more := false
		for _, job := range all {
			busy, err := job.Step(ctx)
			more, failure = more || busy && err == nil, errors.Join(failure, err)
		}
		if !more {
			return failure
		}
	}
	return errors.New("the jobs never finish")
}

// Corrupt flips a bit in the middle of a segment's first chunk.
func (s *Store) Corrupt(segment layout.Segment) {
	s.t.Helper()
	// The store's own comes first, as a backup has a pack under the same name.
	for _, path := range append(s.findPacks(s.Options.Dir), s.PackFiles()...) {
		if !strings.Contains(path, segment.Pack.ID.String()) {
			continue
		}
		f, err := s.Disk.OpenReadWrite(path, vfs.WriteCategoryUnspecified)
		s.Must(err)
		at, b := segment.Offset+min(segment.Length-1, 200), []byte{0}
		_, readErr := f.ReadAt(b, at)
		b[0] ^= 1
		_, writeErr := f.WriteAt(b, at)
		s.Must(errors.Join(readErr, writeErr, f.Sync(), f.Close()))
		return
	}
	s.t.Fatalf("pack %v is not on the disk", segment.Pack)
}

// BlobOf returns a version's blob record.
func (s *Store) BlobOf(v meta.Version) meta.Blob {
	s.t.Helper()
	b, err := engine.View(context.Background(), s.Engine, func(r meta.Reader) (meta.Blob, error) { return r.Blob(v.Blob) })
	s.Must(err)
	return b
}

// Usage returns the whole store's usage.
func (s *Store) Usage() usage.Report {
	s.t.Helper()
	report, err := usage.Measure(context.Background(), s.Engine, engine.Path{}, 0)
	s.Must(err)
	return report
}
