package lifecycle_test

import (
	"fmt"
	"sync"
	"testing"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/retention"
	"s3gateway/internal/units"
	"s3gateway/lifecycle"
	"s3gateway/meta"
)

func TestCapHoldsWhenThePutReturns(t *testing.T) {
	r := newRig(t, meta.VersioningEnabled)
	r.assign("tier1", "")
	r.put("k", 5)
	r.expect("k:5 k:4 k:3")
	r.delete("k")
	r.expect("k:x k:5 k:4 k:3")
	r.put("k", 1)
	r.expect("k:6 k:x k:5 k:4")
}

func TestConcurrentWritersNeverShowMoreThanTheCap(t *testing.T) {
	r := newRig(t, meta.VersioningEnabled)
	r.assign("tier1", "")
	var wg sync.WaitGroup
	for range 32 {
		wg.Go(func() {
			for range 20 {
				_, err := r.TryWrite(r.bucket, "k", []byte("content"))
				page, listErr := r.ListVersions(t.Context(), r.bucket, meta.ListOptions{Limit: 100}, "")
				if err != nil || listErr != nil || len(page.Entries) > 3 {
					t.Errorf("%d versions (%v, %v)", len(page.Entries), err, listErr)
				}
			}
		})
	}
	wg.Wait()
	r.expect("k:640 k:639 k:638")
}

func TestMostSpecificAssignmentWins(t *testing.T) {
	r := newRig(t, meta.VersioningEnabled)
	_, err := r.service.Assign(t.Context(), lifecycle.Assignment{Tier: "free", User: enginetest.Owner})
	r.Must(err)
	r.put("owner", 2)
	r.assign("tier1", "")
	r.assign(retention.Unlimited, "curated/")
	r.assign("free", "curated/tmp/")
	for _, key := range []meta.Key{"bucket", "curated/a", "curated/tmp/a"} {
		r.put(key, 4)
	}
	r.expect("bucket:4 bucket:3 bucket:2 curated/a:4 curated/a:3 curated/a:2 curated/a:1 curated/tmp/a:4 owner:2")
	r.pass(0)
	var byTier []string
	for _, tier := range r.Usage().Tiers {
		byTier = append(byTier, fmt.Sprint(tier.Name, " ", tier.CurrentVersions+tier.NoncurrentVersions))
	}
	equal(t, "versions by tier", fmt.Sprint(byTier), "[free 1 tier1 4 unlimited 4]")

	r.assign(retention.NoTier, "")
	later := r.NewBucket("later", meta.VersioningEnabled)
	r.put("bucket", 1)
	r.Write(later, "k", nil)
	r.Write(later, "k", nil)
	equal(t, "noncurrent versions under the owner's tier", r.Usage().NoncurrentVersions, 3)
}

func TestLoweredCapWaitsForAWriteOrAPrune(t *testing.T) {
	r := newRig(t, meta.VersioningEnabled)
	r.put("idle", 3)
	r.put("long", 400)
	r.put("other", 3)
	r.assign("free", "")
	r.pass(100 * day)
	equal(t, "versions", len(r.listed()), 406)
	audit, err := r.service.Audit(t.Context())
	r.Must(err)
	equal(t, "keys over their cap", audit.OverCap, 3)

	r.put("long", 1)
	equal(t, "versions after one bounded write", len(r.listed()), 407-128)
	r.pass(0)
	r.expect("idle:3 idle:2 idle:1 long:401 other:3 other:2 other:1")

	for _, dryRun := range []bool{true, false} {
		done, err := r.service.Prune(t.Context(), lifecycle.PruneRequest{Path: engine.Path{Bucket: "b", Prefix: "i"}, DryRun: dryRun})
		r.Must(err)
		equal(t, "pruned", done.Removed, meta.Amount{Count: 2, Bytes: 14})
	}
	r.expect("idle:3 long:401 other:3 other:2 other:1")
}

func TestAgeSparesTheCurrentVersion(t *testing.T) {
	r := newRig(t, meta.VersioningEnabled)
	r.put("k", 1)
	r.pass(day)
	r.put("k", 1)
	r.useTier(retention.Tier{MaxAge: units.Duration(time.Hour)})
	r.expectChange(time.Hour, "k:2 k:1", "k:2")
	r.pass(1000 * day)
	r.expect("k:2")
}

func TestTrash(t *testing.T) {
	r := newRig(t, meta.VersioningEnabled)
	r.assign("tier1", "")
	for _, key := range []meta.Key{"back", "gone", "held"} {
		r.put(key, 2)
		r.delete(key)
	}
	r.pin("held", "1", true)
	r.pass(day)
	r.put("back", 1)
	const back = "back:3 back:x back:2 back:1 "
	r.expectChange(29*day, back+"gone:x gone:2 gone:1 held:x held:2 held:1", back+"held:x held:1")
	r.pin("held", "1", false)
	r.pass(0)
	r.expect(back[:len(back)-1])
}

func TestPinDoesNotUseUpTheCap(t *testing.T) {
	r := newRig(t, meta.VersioningEnabled)
	r.assign("tier1", "")
	r.pin("k", engine.Selector(r.put("k", 1).ID()), true)
	r.put("k", 5)
	r.expect("k:6 k:5 k:4 k:1")
	r.pin("k", "1", false)
	r.pass(0)
	r.expect("k:6 k:5 k:4")
}

func TestExpiryDoesNotReplaceAPinnedNullVersion(t *testing.T) {
	r := newRig(t, meta.Unversioned)
	r.put("k", 1)
	r.pin("k", "null", true)
	r.Must(r.SetVersioning(t.Context(), r.bucket, meta.VersioningEnabled))
	r.put("k", 1)
	r.Must(r.SetVersioning(t.Context(), r.bucket, meta.VersioningSuspended))
	r.setRules(`"Expiration": {"Days": 1}`)
	r.pass(5 * day)
	r.expect("k:2 k:1")
}

func TestNewestKeysOfEachFolder(t *testing.T) {
	for state, want := range map[meta.Versioning]string{
		meta.Unversioned:       "d/:1 d/a:2 d/c:1 d/pin:1 d/sub/a:1",
		meta.VersioningEnabled: "d/:1 d/a:2 d/a:1 d/b:x d/b:1 d/c:1 d/pin:1 d/sub/a:1",
	} {
		r := newRig(t, state)
		r.useTier(retention.Tier{MaxPerFolder: 2})
		r.put("d/pin", 1)
		r.pin("d/pin", "1", true)
		for _, key := range []meta.Key{"d/", "d/a", "d/b", "d/sub/a", "d/a", "d/c"} {
			r.put(key, 1)
		}
		r.expect(want)
	}
}

func TestLongFolderBacklogIsFinishedInTheBackground(t *testing.T) {
	r := newRig(t, meta.Unversioned)
	for i := range 400 {
		r.put(meta.Key(fmt.Sprint("d/", i)), 1)
	}
	r.useTier(retention.Tier{MaxPerFolder: 2})
	r.pass(0)
	equal(t, "keys", len(r.listed()), 400)
	r.put("d/new", 1)
	r.pass(0)
	r.expect("d/399:1 d/new:1")
}

func TestSuspendedTiersRemoveNothingAndCatchUpLater(t *testing.T) {
	r := newRig(t, meta.VersioningEnabled, func(o *engine.Options) { o.SuspendTiers = true })
	r.assign("free", "")
	r.put("k", 2)
	r.delete("k")
	r.pass(100 * day)
	if _, err := r.service.Prune(t.Context(), lifecycle.PruneRequest{Path: engine.Path{Bucket: "b"}}); err == nil {
		t.Error("a prune was accepted")
	}
	r.expect("k:x k:2 k:1")
	r.Options.SuspendTiers = false
	r.Restart()
	r.attach()
	r.pass(0)
	r.expect("")
}
