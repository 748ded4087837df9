package engine_test

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/meta"
)

func keepHeaders() engine.CopyOptions {
	return engine.CopyOptions{Attributes: func(a meta.Attributes) meta.Attributes { return a }}
}

// overtaking returns a store on which a test can force a race. The engine reads
// its clock inside a transaction, after the reads and before the commit, so the
// function given to next commits in exactly that gap.
func overtaking(t *testing.T) (s *enginetest.Store, next func(func())) {
	var pending atomic.Pointer[func()]
	s = enginetest.New(t, func(o *engine.Options) {
		now := o.Now
		o.Now = func() time.Time {
			if other := pending.Swap(nil); other != nil {
				(*other)()
			}
			return now()
		}
	})
	// Opening a pack reads the clock too, so one is opened now and kept alive.
	s.Write(s.NewBucket("ballast", meta.Unversioned), "k", nil)
	t.Cleanup(func() {
		if pending.Load() != nil {
			t.Error("the race never happened")
		}
	})
	return s, func(other func()) { pending.Store(&other) }
}

func together(fns ...func()) {
	var wg sync.WaitGroup
	start := make(chan struct{})
	for _, fn := range fns {
		wg.Go(func() { <-start; fn() })
	}
	close(start)
	wg.Wait()
}

func versionsOf(t *testing.T, s *enginetest.Store, b meta.Bucket) (all []meta.Summary) {
	t.Helper()
	page, err := s.ListVersions(t.Context(), b, meta.ListOptions{Limit: 10000}, "")
	s.Must(err)
	for _, e := range page.Entries {
		all = append(all, e.Record.Summary)
	}
	return all
}

func TestDeleteBucketOvertakesPut(t *testing.T) {
	for _, recreate := range []bool{false, true} {
		s, next := overtaking(t)
		b := s.NewBucket("b", meta.VersioningEnabled)
		next(func() {
			if s.Must(s.DeleteBucket(t.Context(), b)); recreate {
				s.NewBucket("b", meta.Unversioned)
			}
		})
		if _, err := s.TryWrite(b, "k", []byte("late")); !errors.Is(err, engine.ErrNoSuchBucket) {
			t.Errorf("recreated %v: the PUT returned %v", recreate, err)
		}
	}
}

func TestDeleteBucketRacesPut(t *testing.T) {
	s := enginetest.New(t)
	for i := range 300 {
		b := s.NewBucket(meta.BucketName(fmt.Sprint("b", i)), meta.Unversioned)
		var putErr, deleteErr error
		together(
			func() { _, putErr = s.TryWrite(b, "k", []byte("data")) },
			func() {
				// A write of its own first brings the two commits close together.
				_, _ = s.TryWrite(meta.Bucket{}, "k", nil)
				deleteErr = s.DeleteBucket(t.Context(), b)
			})
		switch {
		case putErr == nil && errors.Is(deleteErr, engine.ErrBucketNotEmpty):
			s.Expect(engine.Ref{Bucket: b, Key: "k"}, []byte("data"))
		case deleteErr == nil && errors.Is(putErr, engine.ErrNoSuchBucket):
		default:
			t.Fatalf("PUT returned %v and DeleteBucket %v", putErr, deleteErr)
		}
	}
}

func TestDeleteOfSourceOvertakesCopy(t *testing.T) {
	s, next := overtaking(t)
	b := s.NewBucket("b", meta.Unversioned)
	s.Write(b, "source", enginetest.Noise(1, 2<<20))
	next(func() { s.Must(errors.Join(s.Remove(b, "source", ""), s.Collect(t.Context()))) })
	_, err := s.Copy(t.Context(), engine.Destination{Bucket: b, Key: "copy"}, engine.Source{Ref: engine.Ref{Bucket: b, Key: "source"}}, keepHeaders())
	if !errors.Is(err, engine.ErrNoSuchKey) || len(versionsOf(t, s, b)) > 0 {
		t.Errorf("the copy returned %v", err)
	}
}

func TestCopyOvertakesDeleteOfSource(t *testing.T) {
	s, next := overtaking(t)
	b := s.NewBucket("b", meta.Unversioned)
	data := enginetest.Noise(1, 2<<20)
	s.Write(b, "source", data)
	next(func() {
		_, err := s.Copy(t.Context(), engine.Destination{Bucket: b, Key: "copy"}, engine.Source{Ref: engine.Ref{Bucket: b, Key: "source"}}, keepHeaders())
		s.Must(err)
	})
	s.Must(errors.Join(s.Remove(b, "source", ""), s.Collect(t.Context())))
	s.Expect(engine.Ref{Bucket: b, Key: "copy"}, data)
}

func TestCopiesRaceDeleteOfSource(t *testing.T) {
	s := enginetest.New(t)
	b := s.NewBucket("b", meta.Unversioned)
	for i := range 200 {
		data := enginetest.Noise(uint64(i), 100)
		s.Write(b, "source", data)
		copyTo := func(key meta.Key) func() {
			return func() {
				_, err := s.Copy(t.Context(), engine.Destination{Bucket: b, Key: key}, engine.Source{Ref: engine.Ref{Bucket: b, Key: "source"}}, keepHeaders())
				if err == nil {
					s.Expect(engine.Ref{Bucket: b, Key: key}, data)
					err = s.Remove(b, key, "")
				}
				if err != nil && !errors.Is(err, engine.ErrNoSuchKey) {
					t.Error(err)
				}
			}
		}
		together(copyTo("x"), copyTo("y"), func() {
			if err := errors.Join(s.Remove(b, "source", ""), s.Collect(t.Context())); err != nil {
				t.Error(err)
			}
		})
	}
	if s.Verify(); len(s.PackFiles()) > 0 {
		t.Errorf("packs remain: %q", s.PackFiles())
	}
}

func TestEnablingVersioningOvertakesPut(t *testing.T) {
	s, next := overtaking(t)
	b := s.NewBucket("b", meta.Unversioned)
	s.Write(b, "k", []byte("old"))
	next(func() { s.Must(s.SetVersioning(t.Context(), b, meta.VersioningEnabled)) })
	if v := s.Write(b, "k", []byte("new")); v.Null() {
		t.Error("a PUT that committed after versioning was enabled made a null version")
	}
	s.Expect(engine.Ref{Bucket: b, Key: "k", Version: meta.NullVersion}, []byte("old"))
}

func TestVersioningChangesRaceWrites(t *testing.T) {
	s := enginetest.New(t)
	b := s.NewBucket("b", meta.Unversioned)
	var mu sync.Mutex
	var numbers []meta.VersionNumber
	kept := make(map[meta.VersionID][]byte)
	var writers []func()
	for w := range 8 {
		writers = append(writers, func() {
			for i := range 50 {
				if w == 0 {
					if err := s.SetVersioning(t.Context(), b, meta.VersioningEnabled+meta.Versioning(i%2)); err != nil {
						t.Error(err)
					}
				}
				data := fmt.Append(nil, w, i)
				v, err := s.TryWrite(b, "k", data)
				if err != nil {
					t.Error(err)
				}
				mu.Lock()
				if numbers = append(numbers, v.Number); !v.Null() {
					kept[v.ID()] = data
				}
				mu.Unlock()
			}
		})
	}
	together(writers...)
	for id, data := range kept {
		s.Expect(engine.Ref{Bucket: b, Key: "k", Version: id}, data)
	}
	if got := len(versionsOf(t, s, b)); got != len(kept)+1 || len(kept) == 0 {
		t.Errorf("%d versions, want the %d with ids and one null", got, len(kept))
	}
	if slices.Sort(numbers); len(slices.Compact(numbers)) != 400 || numbers[399] != 400 {
		t.Errorf("the version numbers are not 1 to 400: %v", numbers)
	}
}

func TestOneOfRacingCreatorsWins(t *testing.T) {
	s := enginetest.New(t)
	b := s.NewBucket("b", meta.VersioningEnabled)
	dst := engine.Destination{Bucket: b, Key: "lock", Conditions: engine.Conditions{NoneMatch: []meta.ETag{engine.AnyETag}}}
	for range 50 {
		var winners atomic.Int32
		together(slices.Repeat([]func(){func() {
			_, err := s.Put(t.Context(), dst, meta.Attributes{}, enginetest.Payload([]byte("mine")))
			if _, lost := errors.AsType[*engine.PreconditionError](err); err == nil {
				winners.Add(1)
			} else if !lost {
				t.Error(err)
			}
		}}, 16)...)
		if winners.Load() != 1 {
			t.Fatalf("%d creators won", winners.Load())
		}
		s.Must(s.Remove(b, "lock", ""))
	}
}

func TestAbortOvertakesPart(t *testing.T) {
	s, next := overtaking(t)
	b := s.NewBucket("b", meta.Unversioned)
	u, err := s.CreateUpload(t.Context(), b, "k", meta.Upload{})
	s.Must(err)
	ref := engine.UploadRef{Bucket: b, Key: "k", ID: u.ID()}
	next(func() { s.Must(s.AbortUpload(t.Context(), ref)) })
	if _, err := s.PutPart(t.Context(), ref, 1, enginetest.Payload(enginetest.Noise(1, 2<<20))); !errors.Is(err, engine.ErrNoSuchUpload) {
		t.Errorf("the part returned %v", err)
	}
}

func TestReadersRaceOverwritesAndCollection(t *testing.T) {
	s := enginetest.New(t)
	b := s.NewBucket("b", meta.Unversioned)
	const size = 1<<20 + 1
	s.Write(b, "k", bytes.Repeat([]byte{0}, size))
	var over atomic.Bool
	read := func() {
		for !over.Load() {
			_, data, err := s.ReadAll(engine.Ref{Bucket: b, Key: "k"})
			if err != nil || len(data) != size || bytes.Count(data, data[:1]) != size {
				t.Errorf("read %d bytes of no one version: %v", len(data), err)
				return
			}
		}
	}
	together(read, read, func() {
		defer over.Store(true)
		for i := range 40 {
			_, err := s.TryWrite(b, "k", bytes.Repeat([]byte{byte(i)}, size))
			if err := errors.Join(err, s.Collect(t.Context())); err != nil {
				t.Error(err)
			}
		}
	})
}
