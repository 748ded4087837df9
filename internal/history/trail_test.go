package history_test

import (
	"fmt"
	"testing"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/history"
	"s3gateway/internal/units"
	"s3gateway/lifecycle"
	"s3gateway/meta"
)

func TestEveryChangeIsAnEvent(t *testing.T) {
	r, ctx := newRig(t), t.Context()
	r.useTier(lifecycle.TierChange{Name: "two", MaxVersions: new(int64(2))}, "")
	r.put("k", "one", "two")
	must(r.SetTags(ctx, engine.Ref{Bucket: r.bucket, Key: "k"}, meta.Tags{{Key: "a", Value: "b"}}))(r)
	must(r.service.Archive(ctx, history.ArchiveRequest{Name: name("k"), Archived: true}))(r)
	restored := must(r.service.RestoreVersion(ctx, history.VersionRequest{Name: name("k"), Version: "1"}))(r)
	equal(t, "class after a restore", restored.Class, meta.Glacier)
	must(r.service.Archive(ctx, history.ArchiveRequest{Name: name("k")}))(r)
	r.delete("k")
	must(r.service.Undelete(ctx, history.Keys{Name: name("k")}))(r)
	r.Must(r.Remove(r.bucket, "k", restored.ID))
	r.pass(time.Second)
	equal(t, "trail", r.trail("k"), "create:1 update:2 metadata:2 archive restore:3 remove:1 unarchive delete undelete remove:3")
	equal(t, "trail of an unknown key", r.trail("other"), "")

	tagged := must(r.service.Trail(ctx, history.Query{Path: path(""), Action: meta.MetadataChanged}))(r).Events
	equal(t, "tags", fmt.Sprint(tagged[0].OldTags, tagged[0].NewTags), "[] [{a b}]")
	byTier := must(r.service.Trail(ctx, history.Query{Path: path(""), Source: "lifecycle"}))(r).Events
	equal(t, "cause", fmt.Sprint(len(byTier), byTier[0].Detail), "1tier two, max-versions")
}

func TestTrailTellsAPinFromItsEnd(t *testing.T) {
	r := newRig(t)
	r.put("k", "one")
	for _, pinned := range []bool{true, false} {
		must(r.SetPinned(t.Context(), engine.Ref{Bucket: r.bucket, Key: "k"}, pinned))(r)
	}
	events := must(r.service.Trail(t.Context(), history.Query{Path: path(""), Action: meta.MetadataChanged}))(r).Events
	equal(t, "details, newest first", events[0].Detail+" "+events[1].Detail, "unpin pin")
}

func TestPagesAndFilters(t *testing.T) {
	r := newRig(t)
	began := r.Clock.Now()
	for i := range 90 {
		ctx := engine.WithActor(t.Context(), meta.Actor{User: []meta.UserID{"al", "alice"}[i%2]})
		dst := engine.Destination{Bucket: r.bucket, Key: []meta.Key{"a", "a/1", "b"}[i%3]}
		must(r.Put(ctx, dst, meta.Attributes{}, enginetest.Payload(nil)))(r)
		r.Clock.Advance(time.Duration(i%2) * time.Minute)
	}
	for want, q := range map[string]history.Query{
		"[20 20 20 20 10]": {Path: path("")},
		"[20 20 20]":       {Path: path("a")},
		"[20 10]":          {Path: path(""), Key: "a"},
		"[20 20 5]":        {User: "al"},
		"[15]":             {Path: path("b"), User: "alice"},
		"[4 2]":            {Path: path(""), Since: began.Add(time.Minute), Until: began.Add(3 * time.Minute), Limit: 4},
	} {
		var sizes []int
		last := ^meta.Seq(0)
		for more := true; more; more = q.After != "" {
			page := must(r.service.Trail(t.Context(), q))(r)
			for _, e := range page.Events {
				equal(t, "newest first", e.Seq < last, true)
				last = e.Seq
			}
			sizes, q.After = append(sizes, len(page.Events)), page.Next
		}
		equal(t, "pages", fmt.Sprint(sizes), want)
	}
	refused(r.service.Trail(t.Context(), history.Query{Path: path(""), After: "x"}))(r, "does not continue")
	refused(r.service.Trail(t.Context(), history.Query{}))(r, "name a bucket")
}

func TestEventsAgeOutByTier(t *testing.T) {
	r := newRig(t)
	r.useTier(lifecycle.TierChange{Name: "short", EventAge: new(units.Duration(units.Day))}, "short")
	r.useTier(lifecycle.TierChange{Name: "long", EventAge: new(units.Duration(200 * units.Day))}, "long")
	for range 600 {
		r.put("long", "")
	}
	r.put("short", "")
	r.put("usual", "")
	left := func() string {
		return fmt.Sprint(r.trail("short") != "", r.trail("usual") != "", r.trail("long") != "")
	}
	was := left()
	for _, step := range []struct {
		days time.Duration
		want string
	}{{1, "false true true"}, {89, "false false true"}, {110, "false false false"}} {
		r.pass(step.days*units.Day - time.Millisecond)
		equal(t, "just before", left(), was)
		r.pass(time.Millisecond)
		equal(t, "kept", left(), step.want)
		was = step.want
	}
}

func TestNumbersStartAgainOnlyWhenNothingRemains(t *testing.T) {
	r := newRig(t)
	r.Must(r.Remove(r.bucket, "k", r.put("k", "one").ID()))
	second := r.put("k", "two")
	equal(t, "number while events remain", second.Number, 2)
	r.Must(r.Remove(r.bucket, "k", second.ID()))
	r.pass(90 * units.Day)
	equal(t, "number after they aged out", r.put("k", "three").Number, 1)

	r.useTier(lifecycle.TierChange{Name: "bin", Trash: new(units.Duration(units.Day))}, "")
	r.delete("k")
	r.pass(units.Day)
	equal(t, "trail after the trash time", r.trail("k"), "")
	again := r.put("k", "four")
	equal(t, "number after the trash time", again.Number, 1)

	// The store's check at the end would find whatever the bucket leaves behind.
	r.Must(r.Remove(r.bucket, "k", again.ID()))
	r.Must(r.DeleteBucket(t.Context(), r.bucket))
	r.pass(0)
}
