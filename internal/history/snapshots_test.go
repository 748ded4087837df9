package history_test

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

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
	snapshot := r.publish("in/")
	r.put("in/k", "two", "three")
	r.put("in/new", "")
	r.put("out", "two")
	r.pass(9 * units.Day)
	r.expect(snapshot.View(), "in/k:one")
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

// The model is the present, copied whenever a snapshot is published or time passes.
func TestViewsAgainstAModel(t *testing.T) {
	keys := []meta.Key{"a", "a/1", "a/2", "a/b/1", "b/1", "b\x00", "c"}
	for seed := range uint64(6) {
		r, random := newRig(t), rand.New(rand.NewPCG(seed, 0))
		if seed%2 == 1 {
			r.useTier(lifecycle.TierChange{Name: "tight", MaxVersions: new(int64(2)), Trash: new(units.Duration(time.Minute))}, "")
		}
		past := make(map[meta.View]map[meta.Key]meta.VersionID)
		remember := func(view meta.View) {
			past[view] = r.ids(meta.View{})
			maps.DeleteFunc(past[view], func(key meta.Key, _ meta.VersionID) bool { return !strings.HasPrefix(string(key), string(view.Prefix)) })
		}
		for step := range 300 {
			key := keys[random.IntN(len(keys))]
			versions := must(r.ListVersions(t.Context(), r.bucket, meta.ListOptions{Limit: 1000}, ""))(r).Entries
			switch n := random.IntN(20); {
			case n < 7 || len(versions) == 0:
				r.put(key, fmt.Sprint(step))
			case n < 9:
				r.delete(key)
			case n < 13:
				if e := versions[random.IntN(len(versions))]; !errors.Is(r.Remove(r.bucket, e.Key, e.Record.ID()), engine.ErrInSnapshot) {
					refused(r.Open(t.Context(), engine.Ref{Bucket: r.bucket, Key: e.Key, Version: e.Record.ID()}, engine.Needs{}))(r, "does not exist")
				}
			case n < 14:
				must(r.service.Undelete(t.Context(), history.Keys{Name: name(key), Recursive: true}))(r)
			case n < 15:
				must(r.service.StartRestore(t.Context(), history.RestoreRequest{Path: path(key[:1]), At: r.Clock.Now().Add(-30 * time.Second)}))(r)
			case n < 16:
				remember(r.publish(key[:random.IntN(2)]).View())
			default:
				remember(meta.ViewAt(r.Clock.Now()))
				r.pass(10 * time.Second)
			}
		}
		for view, want := range past {
			// A snapshot has lost nothing. A moment lacks exactly what has been removed.
			maps.DeleteFunc(want, func(key meta.Key, id meta.VersionID) bool {
				_, _, err := r.ReadAll(engine.Ref{Bucket: r.bucket, Key: key, Version: id})
				return view.Snapshot == 0 && errors.Is(err, engine.ErrNoSuchVersion)
			})
			equal(t, fmt.Sprintf("seed %d, view %v", seed, view), fmt.Sprint(r.ids(view)), fmt.Sprint(want))
			equal(t, "keys that can be read", len(r.contents(view)), len(want))
			r.expectFolders(view, want)
		}
	}
}

func (r *rig) ids(view meta.View) map[meta.Key]meta.VersionID {
	all := make(map[meta.Key]meta.VersionID)
	for _, e := range must(r.ListObjects(r.t.Context(), r.bucket, meta.ListOptions{View: view, Limit: 1000}))(r).Entries {
		all[e.Key] = e.Record.ID()
	}
	return all
}

func (r *rig) expectFolders(view meta.View, keys map[meta.Key]meta.VersionID) {
	var got, want []meta.Key
	for key := range keys {
		want = append(want, meta.Key(strings.SplitAfter(string(key), "/")[0]))
	}
	for opts, more := (meta.ListOptions{View: view, Delimiter: "/", Limit: 1}), len(keys) > 0; more; {
		page := must(r.ListObjects(r.t.Context(), r.bucket, opts))(r)
		opts.After, _ = page.End()
		got, more = append(got, opts.After), page.Truncated
	}
	slices.Sort(want)
	equal(r.t, "top level", fmt.Sprint(got), fmt.Sprint(slices.Compact(want)))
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
