package faults

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/zeebo/xxh3"
	"go.uber.org/goleak"

	"s3gateway/internal/engine"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/history"
	"s3gateway/internal/jobs"
	"s3gateway/internal/layout"
	"s3gateway/internal/refusal"
	"s3gateway/lifecycle"
	"s3gateway/meta"
	"s3gateway/migration"
)

func TestMain(m *testing.M) {
	// The tests' own HTTP clients keep their connections.
	goleak.VerifyTestMain(m, goleak.IgnoreAnyFunction("net/http.(*persistConn).readLoop"), goleak.IgnoreAnyFunction("net/http.(*persistConn).writeLoop"))
}

// world is a small store on a simulated disk.
type world struct {
	*enginetest.Store
	t                testing.TB
	versioned, plain meta.Bucket
	first            meta.Version
	upload           engine.UploadRef
	part             meta.Part
}

func large() []byte { return enginetest.Noise(2, 1<<20+1) }

func newWorld(t testing.TB) *world {
	w := &world{Store: enginetest.New(t), t: t}
	w.versioned, w.plain = w.NewBucket("versioned", meta.VersioningEnabled), w.NewBucket("plain", meta.Unversioned)
	w.first = w.Write(w.versioned, "key", enginetest.Noise(1, 20000))
	w.Write(w.versioned, "key", append(enginetest.Noise(1, 20000), "and more"...))
	w.Write(w.plain, "key", []byte("content"))
	return w
}

func (w *world) migrations() *migration.Service {
	return migration.New(migration.Options{Engine: w.Engine, Grace: time.Hour, Log: w.Options.Log})
}

func (w *world) cleaners() *lifecycle.Service {
	return lifecycle.New(lifecycle.Options{Engine: w.Engine, Log: w.Options.Log})
}

func (w *world) history() *history.Service { return history.New(w.Engine) }

// run runs jobs to their end, unless what was to give them work has failed. That it was
// refused means that an earlier try got that far.
func run(started error, all ...jobs.Job) error {
	if _, refused := errors.AsType[*refusal.Error](started); started != nil && !refused {
		return started
	}
	return enginetest.RunJobs(context.Background(), all...)
}

func (w *world) job(name jobs.Name) error {
	return run(nil, slices.DeleteFunc(w.Jobs(), func(job jobs.Job) bool { return job.Name != name })...)
}

func (w *world) migrate(format layout.Format) error {
	m := w.migrations()
	_, err := m.Start(context.Background(), migration.Request{Goal: migration.Goal{Format: format}, Rate: new(int64(0)), Workers: 1})
	return run(err, m.Jobs()...)
}

// state describes all that clients can see, apart from ids and times.
func (w *world) state() (lines []string) {
	w.t.Helper()
	w.Must(w.Index().View(context.Background(), func(r meta.Reader) error {
		buckets, err := r.AllBuckets()
		for _, b := range buckets {
			lines = append(lines, fmt.Sprintln(b.Name, b.Versioning, b.Epoch))
			page, listErr := r.ListVersions(b.ID, meta.ListOptions{Limit: math.MaxInt})
			for _, e := range page.Entries {
				line := fmt.Sprintln(e.Key, e.Record.Number, e.Record.Class)
				if !e.Record.Marker {
					v, content, err := w.ReadAll(engine.Ref{Bucket: b, Key: e.Key, Version: e.Record.ID()})
					line += fmt.Sprintln(v.Tags, xxh3.Hash(content), err)
				}
				lines = append(lines, line)
			}
			err = errors.Join(err, listErr, r.WalkUploads(meta.Scope{Bucket: b.ID}, func(o meta.Object, _ meta.Upload, parts []meta.Part) error {
				lines = append(lines, fmt.Sprintln("upload", o.Key, len(parts)))
				return nil
			}))
		}
		return err
	}))
	return lines
}

// reopen stops the engine, and starts it on another data directory, without other back ends.
func (w *world) reopen(dir string) error {
	w.Stop()
	w.Options.Dir, w.Directories = dir, nil
	return w.Start()
}

// recoverIndex destroys the index of a store that is stopped, recovers it and starts.
func (w *world) recoverIndex() engine.Recovery {
	w.t.Helper()
	w.Must(w.Disk.RemoveAll("data/index"))
	if err := w.Start(); !errors.Is(err, engine.ErrIndexMissing) {
		w.t.Fatalf("a start without an index gave %v", err)
	}
	result, err := engine.Recover(context.Background(), w.EngineOptions())
	w.Must(errors.Join(err, w.Start()))
	return result
}
