package migration_test

import (
	"errors"
	"fmt"
	"math"
	"testing"

	"github.com/google/go-cmp/cmp"

	"s3gateway/internal/engine"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/refusal"
	"s3gateway/meta"
	"s3gateway/migration"
)

func TestPlanCountsWhatTheRunDoes(t *testing.T) {
	r := newRig(t)
	r.put("done", 100)
	r.cleanNow(r.migrate(toFormat(2)))
	for i := range 20 {
		r.Write(r.bucket, meta.Key(fmt.Sprint("noise", i)), enginetest.Noise(uint64(i), 100_000))
	}
	r.copyOf("twin", "noise0")
	r.Must(r.Remove(r.bucket, "done", ""))
	r.upload("unfinished", []byte("part"))

	plan, err := r.service.Plan(t.Context(), toFormat(2))
	r.Must(err)
	wantPresent := []migration.Group{
		{Format: 1, Backend: "local", Versions: 21, Bytes: 2_100_000, StoredBytes: 20 * 100_053},
		{Format: 2, Backend: "local", Versions: 1, Bytes: 100, StoredBytes: 153},
	}
	wantSkipped := []migration.Skipped{
		{Reason: "already stored as asked", Amount: meta.Amount{Count: 1, Bytes: 100}},
		{Reason: "delete marker, which has no content", Amount: meta.Amount{Count: 1}},
		{Reason: "part of an unfinished upload", Amount: meta.Amount{Count: 1, Bytes: 4}},
		{Reason: "shares its bytes with a version that is counted", Amount: meta.Amount{Count: 1, Bytes: 100_000}},
	}
	if diff := cmp.Diff(wantPresent, plan.Present) + cmp.Diff(wantSkipped, plan.Skipped); diff != "" {
		t.Error(diff)
	}
	status := r.status(r.migrate(toFormat(2)))
	equal(t, "migrated", status.Migrated, plan.Migrate)
	equal(t, "stored before", status.StoredBefore, plan.StoredBytes)
	if math.Abs(float64(status.StoredAfter-plan.EstimatedBytes)) > 1 {
		t.Errorf("estimated %d bytes, and stored %d", plan.EstimatedBytes, status.StoredAfter)
	}
}

func TestEstimateFollowsBytesAndNotObjects(t *testing.T) {
	r := newRig(t)
	for i := range 200 {
		r.Write(r.bucket, meta.Key(fmt.Sprint(i)), enginetest.Noise(uint64(i), 200))
	}
	r.put("text", 30<<20)
	plan, err := r.service.Plan(t.Context(), toFormat(2))
	if err != nil || plan.EstimatedSaving < plan.StoredBytes*3/4 {
		t.Errorf("a saving of %d on %d bytes of mostly text (%v)", plan.EstimatedSaving, plan.StoredBytes, err)
	}
}

func TestStartRefusesWhatWillNotFit(t *testing.T) {
	r := newRig(t)
	r.Write(r.bucket, "k", enginetest.Noise(1, 2<<20))
	r.Free.Store(2 << 20)
	plan, err := r.service.Plan(t.Context(), toFormat(3))
	r.Must(err)
	equal(t, "fits", plan.Fits, false)
	_, err = r.service.Start(t.Context(), toFormat(3))
	expectRefusal(t, err, refusal.Conflict, "needs about 2.2 MiB")
	r.Free.Store(3 << 20)
	equal(t, "id", r.start(toFormat(3)), 1)
}

func TestBadRequests(t *testing.T) {
	r := newRig(t)
	for words, req := range map[string]migration.Request{
		"no storage format 9": {Goal: migration.Goal{Format: 9}},
		`no back end "x"`:     {Goal: migration.Goal{Backend: "x"}},
		`no back end "y"`:     {Goal: migration.Goal{Format: 2, From: "y"}},
		"say where":           {Goal: migration.Goal{From: "second"}},
		"not encrypted":       {Goal: migration.Goal{Format: 2, Rekey: true}},
		"workers":             {Workers: 1000},
		"rate":                {Rate: new(int64(-1))},
	} {
		_, err := r.service.Start(t.Context(), req)
		expectRefusal(t, err, refusal.Invalid, words)
	}
	for _, path := range []engine.Path{{Bucket: "none"}, {Prefix: "without a bucket"}} {
		if _, err := r.service.Start(t.Context(), migration.Request{Path: path}); !errors.Is(err, engine.ErrNoSuchBucket) {
			t.Errorf("%+v: %v", path, err)
		}
	}
	_, err := r.service.Status(t.Context(), 1)
	expectRefusal(t, err, refusal.NotFound, "no migration 1")
}

func TestDecryptingMustBeAskedFor(t *testing.T) {
	r := newRig(t)
	r.put("k", 10)
	r.migrate(toFormat(3))
	_, err := r.service.Start(t.Context(), migration.Request{})
	expectRefusal(t, err, refusal.Conflict, "would decrypt")
	status, err := r.service.Start(t.Context(), toFormat(1))
	if err != nil || len(status.Warnings) != 1 {
		t.Errorf("warnings %q, %v", status.Warnings, err)
	}
}

// packDeltas writes versions of a key, of which all but the last become small deltas.
func (r *rig) packDeltas(key meta.Key, versions, size int) {
	r.t.Helper()
	content := enginetest.Noise(7, size)
	for i := range versions {
		content[i]++
		r.Write(r.bucket, key, content)
	}
	_, err := r.Compact(r.t.Context())
	r.Must(err)
}

func TestPlanCountsADeltaByItsOwnSize(t *testing.T) {
	const size = 200_000
	r := newRig(t)
	r.packDeltas("edited", 5, size)
	r.Options.WriteTo = "second"
	r.Restart()
	r.attach(true)
	r.Write(r.bucket, "whole", enginetest.Noise(1, size))

	plan, err := r.service.Plan(t.Context(), toFormat(3))
	r.Must(err)
	equal(t, "blobs", plan.Migrate.Count, 6)
	// Each back end has one whole copy, and the deltas add next to nothing.
	about := func(what string, got, want int64) {
		if got < want || got > want+want/20 {
			t.Errorf("%s: %d bytes, want a little over %d", what, got, want)
		}
	}
	about("to migrate", plan.Migrate.Bytes, 2*size)
	about("estimated", plan.EstimatedBytes, 2*size)
	equal(t, "back ends", len(plan.Space), 2)
	for _, space := range plan.Space {
		about("needed on "+string(space.Backend), space.Needed, size+size/11)
	}
	id := r.start(toFormat(3))
	equal(t, "total at the start", r.status(id).Total, plan.Migrate)
	r.run()
	equal(t, "migrated", r.status(id).Migrated, plan.Migrate)
}
