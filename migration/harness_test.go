package migration_test

import (
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"s3gateway/internal/engine"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/layout"
	"s3gateway/internal/refusal"
	"s3gateway/meta"
	"s3gateway/migration"
)

const (
	grace = 7 * 24 * time.Hour
	large = 1<<20 + 1000
)

// rig is a store in format 1 with a versioned bucket, and a migration service
// whose jobs run only when the test says so.
type rig struct {
	*enginetest.Store
	t       *testing.T
	service *migration.Service
	bucket  meta.Bucket
	written map[engine.Ref][]byte
}

func newRig(t *testing.T) *rig {
	s := enginetest.New(t, func(o *engine.Options) { o.Format = layout.Plain })
	r := &rig{Store: s, t: t, bucket: s.NewBucket("b", meta.VersioningEnabled), written: make(map[engine.Ref][]byte)}
	r.attach(true)
	return r
}

func (r *rig) attach(autoCleanup bool) {
	r.service = migration.New(migration.Options{Engine: r.Engine, Grace: grace, AutoCleanup: autoCleanup, Log: r.Options.Log})
}

// put writes text that names its key, so that it can be looked for on the disk.
func (r *rig) put(key meta.Key, size int) meta.Version {
	r.t.Helper()
	line := fmt.Sprintf("plaintext %d of %s\n", len(r.written), key)
	data := []byte(strings.Repeat(line, size/len(line)+1)[:size])
	v := r.Write(r.bucket, key, data)
	r.written[engine.Ref{Bucket: r.bucket, Key: key, Version: v.ID()}] = data
	return v
}

func (r *rig) remove(key meta.Key, v meta.Version) {
	r.t.Helper()
	r.Must(r.Remove(r.bucket, key, v.ID()))
	delete(r.written, engine.Ref{Bucket: r.bucket, Key: key, Version: v.ID()})
}

func (r *rig) expectAllContent() {
	r.t.Helper()
	for ref, data := range r.written {
		r.Expect(ref, data)
	}
}

func toFormat(format layout.Format) migration.Request {
	return migration.Request{Goal: migration.Goal{Format: format}, Rate: new(int64(0))}
}

func (r *rig) start(req migration.Request) meta.MigrationID {
	r.t.Helper()
	status, err := r.service.Start(r.t.Context(), req)
	r.Must(err)
	return status.ID
}

func (r *rig) run() {
	r.t.Helper()
	r.Must(errors.Join(enginetest.RunJobs(r.t.Context(), r.service.Jobs()...), r.Collect(r.t.Context())))
}

// copyStep takes one step of the job that copies.
func (r *rig) copyStep() error {
	_, err := r.service.Jobs()[0].Step(r.t.Context())
	return err
}

func (r *rig) migrate(req migration.Request) meta.MigrationID {
	r.t.Helper()
	id := r.start(req)
	r.run()
	return id
}

func (r *rig) status(id meta.MigrationID) migration.Status {
	r.t.Helper()
	status, err := r.service.Status(r.t.Context(), id)
	r.Must(err)
	return status
}

func (r *rig) rollBack(id meta.MigrationID) migration.Status {
	r.t.Helper()
	_, err := r.service.Rollback(r.t.Context(), id, migration.RollbackRequest{})
	r.Must(err)
	r.run()
	return r.status(id)
}

func (r *rig) cleanNow(id meta.MigrationID) migration.Status {
	r.t.Helper()
	_, err := r.service.Cleanup(r.t.Context(), migration.CleanupRequest{ID: id, Now: true})
	r.Must(err)
	r.run()
	return r.status(id)
}

func (r *rig) formatOf(v meta.Version) layout.Format { return r.BlobOf(v).Layout.Segments[0].Format }

// duringCopy calls fn once, when a migration has read its blob and begins to
// write a pack of its own.
func (r *rig) duringCopy(fn func()) {
	var called atomic.Bool
	r.OnIO(func(op errorfs.Op) error {
		if op.Kind == errorfs.OpCreate && strings.HasSuffix(op.Path, ".pack") && !called.Swap(true) {
			fn()
		}
		return nil
	})
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %+v, want %+v", what, got, want)
	}
}

func expectRefusal(t *testing.T, err error, kind refusal.Kind, words string) {
	t.Helper()
	if refused, ok := errors.AsType[*refusal.Error](err); !ok || refused.Kind != kind || !strings.Contains(err.Error(), words) {
		t.Errorf("got %v, want a refusal of kind %s with %q", err, kind, words)
	}
}
