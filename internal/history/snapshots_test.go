package history_test

import (
	"fmt"
	"maps"
	"slices"
	"sync"
	"testing"

	"s3gateway/internal/engine"
	"s3gateway/internal/history"
	"s3gateway/internal/units"
	"s3gateway/lifecycle"
	"s3gateway/meta"
)

func TestSnapshotHoldsItsVersionsUntilDeleted(t *testing.T) {
	r, ctx := newRig(t), t.Context()
	r.useTier(lifecycle.TierChange{Name: "tight", MaxVersions: new(int64(1)), MaxAge: new(units.Duration(units.Day))}, "")
	held := r.put("in/k", "one")
	r.put("out", "one")
	r.put("in/same", "same")
	snapshot := r.publish("in/")
	r.put("in/same", "same")
	r.put("in/k", "two", "three")
	r.put("in/new", "")
	r.put("out", "two")
	r.pass(9 * units.Day)
	r.expect(snapshot.View(), "in/k:one in/same:same")
	equal(t, "trail", r.trail("in/k"), "create:1 update:2 update:3 remove:2")
	equal(t, "trail outside", r.trail("out"), "create:1 update:2 remove:1")
	equal(t, "changes", fmt.Sprint(must(r.service.Compare(ctx, history.CompareRequest{Path: path(""), From: 1}))(r)), "{[in/new] [in/k] [] }")
	refused(0, r.Remove(r.bucket, "in/k", held.ID()))(r, "held by snapshot 1")
	refused(0, r.SetVersioning(ctx, r.bucket, meta.VersioningSuspended))(r, "must have versioning")

	must(r.service.DeleteSnapshot(ctx, history.DeleteRequest{Path: path(""), Number: 1}))(r)
	r.pass(0)
	equal(t, "trail", r.trail("in/k"), "create:1 update:2 update:3 remove:2 remove:1")
	equal(t, "the next number", r.publish("").Number, 2)
}

// A writer goes round the keys in order, so a true cut has a run of keys from one
// round, and then a run from the round before.
func TestPublishIsAtomicAmongWriters(t *testing.T) {
	r := newRig(t)
	var writers sync.WaitGroup
	writers.Go(func() {
		for i := range 400 {
			if _, err := r.TryWrite(r.bucket, meta.Key(fmt.Sprint(i%4)), fmt.Appendf(nil, "%03d", i)); err != nil {
				t.Error(err)
			}
		}
	})
	seen := make(map[meta.View]map[meta.Key]string)
	for range 60 {
		view := r.publish("").View()
		seen[view] = r.contents(view)
	}
	writers.Wait()
	for view, first := range seen {
		equal(t, "a snapshot read again", fmt.Sprint(r.contents(view)), fmt.Sprint(first))
		values := slices.Sorted(maps.Values(first))
		for i := 1; i < len(values); i++ {
			var before int
			must(fmt.Sscanf(values[i-1], "%d", &before))(r)
			equal(t, "the write that follows", values[i], fmt.Sprintf("%03d", before+1))
		}
	}
}

func TestSnapshotOutlivesTheLimitOnSpans(t *testing.T) {
	r := newRig(t)
	r.put("k", "one")
	snapshot := r.publish("")
	for range 300 {
		r.Must(r.Remove(r.bucket, "k", r.put("k", "brief").ID()))
	}
	v, _, err := r.ReadAll(engine.Ref{Bucket: r.bucket, Key: "k", View: snapshot.View()})
	r.Must(err)
	equal(t, "spans", len(v.Spans), 256)
}
