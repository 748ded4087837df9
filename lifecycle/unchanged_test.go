package lifecycle_test

import (
	"fmt"
	"testing"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/internal/retention"
	"s3gateway/internal/units"
	"s3gateway/lifecycle"
	"s3gateway/meta"
)

func newSkippingRig(t *testing.T, state meta.Versioning) *rig {
	r := newRig(t, state)
	r.Must(r.SetSkipUnchanged(t.Context(), r.bucket, true))
	var err error
	r.bucket, err = r.Bucket(t.Context(), "b")
	r.Must(err)
	return r
}

func TestSkippedWritePutsOffExpiry(t *testing.T) {
	r := newSkippingRig(t, meta.Unversioned)
	r.setRules(`"Expiration": {"Days": 10}`)
	first := r.put("k", 1)
	r.pass(10 * day)
	again := r.put("k", 1)
	equal(t, "the version", again.Summary, first.Summary)

	want := r.Now().Truncate(day).Add(11 * day).UTC()
	r.Restart()
	r.attach()
	bucket, err := r.Bucket(t.Context(), "b")
	r.Must(err)
	policy, err := r.BucketPolicy(t.Context(), bucket)
	r.Must(err)
	announced, _ := policy.For("k").Expiry(&again)
	equal(t, "the date in the reply", announced.At, want)
	explained, err := r.service.Explain(t.Context(), engine.Name{Bucket: "b", Key: "k"})
	r.Must(err)
	equal(t, "the date in explain", explained.Versions[0].Steps[0].At, want)
	equal(t, "the write in explain", explained.Versions[0].Repeated, r.Now().UTC())
	equal(t, "the date in the preview", r.preview(0).Rules[0].First, want)
	r.expectChange(want.Sub(r.Now()), "k:1", "")
}

func TestSkippedWritePutsOffATransition(t *testing.T) {
	r := newSkippingRig(t, meta.VersioningEnabled)
	r.setRules(`"Transitions": [{"Days": 2, "StorageClass": "GLACIER"}], "Filter": {"ObjectSizeGreaterThan": 0}`)
	r.put("k", 1)
	r.pass(2 * day)
	r.put("k", 1)
	r.expectChange(2*day+14*time.Hour, "k:1", "k:1@GLACIER")
}

func TestSkippedWriteLeavesTheAgeOfNoncurrentVersions(t *testing.T) {
	r := newSkippingRig(t, meta.VersioningEnabled)
	r.useTier(retention.Tier{MaxAge: units.Duration(2 * day)})
	r.Write(r.bucket, "k", []byte("old"))
	r.put("k", 1)
	r.pass(day)
	r.put("k", 1)
	r.expectChange(day, "k:2 k:1", "k:2")
}

func TestSkippedWriteKeepsAKeyInItsFolder(t *testing.T) {
	r := newSkippingRig(t, meta.Unversioned)
	r.useTier(retention.Tier{MaxPerFolder: 2})
	for _, key := range []meta.Key{"d/a", "d/b", "d/a", "d/c"} {
		r.put(key, 1)
	}
	r.expect("d/a:1 d/c:1")
}

// The key is at the far end of a list that takes several transactions to work through.
func TestWriteSkippedBeforeAFolderHadALimitCounts(t *testing.T) {
	r := newSkippingRig(t, meta.Unversioned)
	for i := range 300 {
		r.put(meta.Key(fmt.Sprint("d/", i)), 1)
	}
	r.put("d/0", 1)
	r.useTier(retention.Tier{MaxPerFolder: 2})
	plan, err := r.service.PlanPrune(t.Context(), engine.Path{Bucket: "b"}, 1)
	r.Must(err)
	equal(t, "the first key to go", plan.Actions[0].Key, "d/1")
	done, err := r.service.Prune(t.Context(), lifecycle.PruneRequest{Path: engine.Path{Bucket: "b"}})
	r.Must(err)
	equal(t, "the prune", done, plan.Tally)
	r.expect("d/0:1 d/299:1")
}
