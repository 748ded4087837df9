package history_test

import (
	"fmt"
	"sync"
	"testing"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/history"
	"s3gateway/internal/layout"
	"s3gateway/lifecycle"
	"s3gateway/meta"
)

func TestComplianceOutlastsAMigrationAndStopsAPurge(t *testing.T) {
	r := newRig(t)
	r.Must(r.SetLock(t.Context(), r.bucket, meta.LockSetting{Mode: meta.Compliance, Days: 1}))
	r.put("k", "locked")
	r.migrate(layout.Encrypted)
	equal(t, "trail after a migration", r.trail("k"), "create:1")
	purge := func() history.Purged {
		return must(r.service.Purge(t.Context(), history.PurgeRequest{Keys: history.Keys{Name: name("k")}}))(r)
	}
	equal(t, "obstacles", fmt.Sprint(purge().Obstacles), "[{k the version is protected by Object Lock}]")
	r.expect(meta.View{}, "k:locked")
	r.Clock.Advance(24 * time.Hour)
	equal(t, "purged once the lock has ended", purge().Versions.Count, 1)
	equal(t, "the copy kept for rollback is in a pack", r.inPacks([]byte("locked")), false)
}

func TestRestoreBringsBackHeadersAndTags(t *testing.T) {
	r := newRig(t)
	old := meta.Attributes{Headers: []meta.Header{{Name: "content-type", Value: "a/b"}}, Tags: meta.Tags{{Key: "a", Value: "b"}}}
	must(r.Put(t.Context(), engine.Destination{Bucket: r.bucket, Key: "k"}, old, enginetest.Payload([]byte("old"))))(r)
	r.put("k", "new")
	must(r.service.RestoreVersion(t.Context(), history.VersionRequest{Name: name("k"), Version: "1"}))(r)
	v, content, err := r.ReadAll(engine.Ref{Bucket: r.bucket, Key: "k"})
	r.Must(err)
	equal(t, "restored", fmt.Sprintf("%s %v %v", content, v.Headers, v.Tags), "old [{content-type a/b}] [{a b}]")
}

func TestConcurrentWritersGetEachNumberOnce(t *testing.T) {
	r, numbers := newRig(t), make([]meta.VersionNumber, 32)
	var writers sync.WaitGroup
	for i := range numbers {
		writers.Go(func() {
			v, err := r.TryWrite(r.bucket, "k", nil)
			if numbers[i] = v.Number; err != nil {
				t.Error(err)
			}
		})
	}
	writers.Wait()
	var seen uint64
	for _, n := range numbers {
		seen |= 1 << n
	}
	equal(t, "the set of numbers, as bits", seen, 1<<33-2)
}

func TestTheDraftIsOnEveryPageOfSnapshots(t *testing.T) {
	r := newRig(t)
	for range 3 {
		r.put("k", "")
		r.publish("")
	}
	r.put("k", "")
	var pages []string
	for q, more := (history.SnapshotQuery{Path: path(""), Key: "k", Limit: 2}), true; more; more = q.Below != 0 {
		page := must(r.service.Snapshots(t.Context(), q))(r)
		pages, q.Below = append(pages, fmt.Sprint(page.Draft.Number, page.Snapshots[0].Version.Number, len(page.Snapshots))), page.Next
	}
	equal(t, "draft, first version and length", fmt.Sprintf("%q", pages), `["4 3 2" "4 1 1"]`)
}

func TestTheOwnersTierAppliesToANoDeleteWriter(t *testing.T) {
	r := newRig(t)
	r.useTier(lifecycle.TierChange{Name: "one", MaxVersions: new(int64(1))}, "")
	r.put("k", "old")
	must(r.Put(t.Context(), engine.Destination{Bucket: r.bucket, Key: "k", AddsOnly: true}, meta.Attributes{}, enginetest.Payload(nil)))(r)
	equal(t, "trail", r.trail("k"), "create:1 update:2 remove:1")
}
