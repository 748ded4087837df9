package lifecycle_test

import (
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"s3gateway/internal/engine"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/retention"
	"s3gateway/internal/units"
	"s3gateway/lifecycle"
	"s3gateway/meta"
)

// preview looks ahead in the whole bucket, with its own rules unless others are given.
func (r *rig) preview(ahead time.Duration, rules ...string) lifecycle.Preview {
	r.t.Helper()
	req := lifecycle.PreviewRequest{Path: engine.Path{Bucket: "b"}, At: r.Now().Add(ahead)}
	if len(rules) > 0 {
		req.Rules = rulesJSON(rules...)
	}
	preview, err := r.service.Preview(r.t.Context(), req)
	r.Must(err)
	return preview
}

func (r *rig) planAssign(tier meta.TierName, prefix meta.Key) lifecycle.TierPlan {
	r.t.Helper()
	plan, err := r.service.PlanAssign(r.t.Context(), lifecycle.Assignment{Tier: tier, Path: engine.Path{Bucket: "b", Prefix: prefix}})
	r.Must(err)
	return plan
}

func mentions(t *testing.T, warnings []string, want string) {
	t.Helper()
	if text := strings.Join(warnings, "\n"); !strings.Contains(text, want) {
		t.Errorf("the warnings %q lack %q", text, want)
	}
}

func TestPruneDryRunDoesNotWaitForTheScan(t *testing.T) {
	for prefix, want := range map[meta.Key]int64{"": 19 + 1, "d/": 19 + 1, "d/1": 10, "d/sub/": 1} {
		r := newRig(t, meta.Unversioned)
		for i := range 20 {
			r.put(meta.Key(fmt.Sprint("d/", i)), 1)
		}
		r.put("d/sub/a", 1)
		r.put("d/sub/b", 1)
		r.useTier(retention.Tier{MaxPerFolder: 1})
		for _, dryRun := range []bool{true, false} {
			done, err := r.service.Prune(t.Context(), lifecycle.PruneRequest{Path: engine.Path{Bucket: "b", Prefix: prefix}, DryRun: dryRun})
			r.Must(err)
			equal(t, fmt.Sprintf("removed under %q, dry run %v", prefix, dryRun), done.Removed.Count, want)
		}
	}
}

func TestPreviewTellsWhatComesAfterItsHorizon(t *testing.T) {
	r := newRig(t, meta.Unversioned)
	r.put("logs/a", 1)
	r.put("logs/b", 1)
	r.put("other", 1)
	p := r.preview(30*day, `"Expiration": {"Days": 30}, "Filter": {"Prefix": "logs/"}`)
	first := r.Now().Truncate(day).Add(31 * day).UTC()
	equal(t, "within the horizon", p.Tally, lifecycle.Tally{})
	equal(t, "later", p.Later.Removed, meta.Amount{Count: 2, Bytes: 14})
	equal(t, "next", p.Next, first)
	equal(t, "the rule", p.Rules[0], lifecycle.RuleReport{Rule: "r1", Enabled: true, Objects: 2, Versions: meta.Amount{Count: 2, Bytes: 14}, First: first})
	equal(t, "warnings", len(p.Warnings), 0)
}

func TestPreviewWarnsOfRulesThatDoNothing(t *testing.T) {
	r := newRig(t, meta.Unversioned)
	for _, key := range []meta.Key{"logs/a", "cafe\u0301/a", "n\u00e9/a", "ne\u0301/a"} {
		r.put(key, 1)
	}
	const expire, logs = `"Expiration": {"Days": 1}, "Filter": `, `, but some begin with "logs/"`
	for rule, want := range map[string]string{
		expire + `{"Prefix": "logs/*"}`:                           `rule r1 matches nothing: no key begins with "logs/*" (a prefix has no wildcards)` + logs,
		expire + `{"Prefix": "/logs/"}`:                           "(a prefix has no slash at its start)" + logs,
		expire + `{"Prefix": "s3://b/logs/"}`:                     "(a prefix leaves out the bucket)" + logs,
		expire + `{"Prefix": "logs\\ "}`:                          "(spaces count; folders end in a forward slash)" + logs,
		expire + `{"Prefix": "Logs/"}`:                            `"Logs/"` + logs,
		expire + `{"Prefix": "*.log"}`:                            "no wildcards",
		expire + `{"Prefix": "caf\u00e9/"}`:                       `matches nothing: there are keys that begin with "cafe\u0301/"`,
		expire + `{"Prefix": "n\u00e9/"}`:                         "misses some objects",
		expire + `{"Tag": {"Key": "a"}}`:                          "has the tags and size",
		`"NoncurrentVersionExpiration": {"NoncurrentDays": 1}`:    "has never had versioning",
		`"Transitions": [{"Days": 1, "StorageClass": "GLACIER"}]`: "under 128 KiB",
	} {
		mentions(t, r.preview(0, rule).Warnings, want)
	}
	mentions(t, r.preview(0).Warnings, "neither rules nor a tier")
	mentions(t, r.preview(0, `"Expiration": {"Days": 1}`, `"Expiration": {"Days": 2}`).Warnings, "rule r2 matches objects, but has nothing to do")
	mentions(t, r.planAssign("free", "/logs/").Warnings, logs)
	r.assign("free", "")
	mentions(t, r.preview(0).Warnings, "limits on counts are left out")
}

func TestTierPlanIsWhatThenHappens(t *testing.T) {
	r := newRig(t, meta.VersioningEnabled)
	r.put("old", 3)
	r.put("gone", 1)
	r.delete("gone")
	r.put("spared/k", 3)
	r.assign(retention.Unlimited, "spared/")
	r.pass(10 * day)
	r.put("new", 4)
	r.setTier(retention.Tier{Name: "t", MaxAge: units.Duration(day), Trash: units.Duration(day), MaxVersions: 3})

	plan := r.planAssign("t", "")
	equal(t, "keys", plan.Keys, 3)
	equal(t, "at once", plan.AtOnce, lifecycle.Tally{Removed: meta.Amount{Count: 3, Bytes: 21}, RemovedMarkers: 1})
	equal(t, "at the next write", plan.AtNextWrite.Removed.Count, 1)
	equal(t, "later", plan.Later.Removed.Count, 3)
	equal(t, "next", plan.Next, r.Now().Add(day).UTC())
	r.assign("t", "")
	done, err := r.service.Run(t.Context(), engine.Path{})
	r.Must(err)
	equal(t, "what was done", done, plan.AtOnce)

	equal(t, "what taking an exemption away removes", r.planAssign(retention.NoTier, "spared/").AtOnce.Removed.Count, 2)
	r.Clock.Advance(time.Hour)
	plan, err = r.service.PlanSetTier(t.Context(), lifecycle.TierChange{Name: "t", MaxAge: new(units.Duration(6 * time.Minute)), EventAge: new(units.Duration(2 * day))})
	r.Must(err)
	equal(t, "what a shorter age removes", plan.AtOnce.Removed.Count, 3)
	equal(t, "the events of the three first writes", plan.Events, 3)
}

func TestTierPlanOfAUserCoversTheirBuckets(t *testing.T) {
	r := newRig(t, meta.VersioningEnabled, func(o *engine.Options) { o.SuspendTiers = true })
	second := r.NewBucket("second", meta.VersioningEnabled)
	r.put("k", 2)
	r.Write(second, "k", nil)
	r.Write(second, "k", nil)
	for user, want := range map[meta.UserID]int64{enginetest.Owner: 2, "another": 0} {
		plan, err := r.service.PlanAssign(t.Context(), lifecycle.Assignment{Tier: "free", User: user})
		r.Must(err)
		equal(t, "versions of "+string(user), plan.AtNextWrite.Removed.Count, want)
	}
	mentions(t, r.planAssign("free", "").Warnings, "--enforce-tiers=false")
}

func TestRemoveTier(t *testing.T) {
	r := newRig(t, meta.VersioningEnabled)
	r.useTier(retention.Tier{MaxVersions: 5})
	for name, want := range map[meta.TierName]string{"custom": "tier assign none s3://b/", "free": "built in", "missing": "no tier"} {
		_, err := r.service.RemoveTier(t.Context(), name)
		mentions(t, []string{fmt.Sprint(err)}, want)
	}
	r.setTier(retention.Tier{Name: "free", MaxVersions: 5})
	r.assign("free", "")
	r.put("k", 3)
	plan, err := r.service.PlanRemoveTier(t.Context(), "free")
	r.Must(err)
	equal(t, "what the built-in limit removes", plan.AtNextWrite.Removed.Count, 2)
	for _, name := range []meta.TierName{"custom", "free"} {
		_, err := r.service.RemoveTier(t.Context(), name)
		r.Must(err)
	}
	tiers, err := r.service.Tiers(t.Context())
	r.Must(err)
	equal(t, "tiers", fmt.Sprint(tiers.Tiers), fmt.Sprint(retention.BuiltInTiers()))
	r.put("k", 1)
	r.expect("k:4")
}

func TestPlansAndRefusalsWriteNothing(t *testing.T) {
	r := newRig(t, meta.VersioningEnabled)
	r.put("d/a", 3)
	r.put("d/b", 3)
	r.Clock.Advance(10 * day)
	r.setTier(retention.Tier{Name: "spare"})
	// The scan that this asks for is still pending, and would remove versions.
	r.useTier(retention.Tier{MaxAge: units.Duration(day), MaxPerFolder: 1})
	var writes atomic.Int64
	r.OnIO(func(op errorfs.Op) error {
		if op.Kind.ReadOrWrite() == errorfs.OpIsWrite {
			writes.Add(1)
		}
		return nil
	})
	ctx, s, path := t.Context(), r.service, engine.Path{Bucket: "b"}
	r.preview(day, `"Expiration": {"Days": 1}`)
	r.planAssign("free", "d/")
	_, err := s.PlanPrune(ctx, path, 10)
	r.Must(err)
	_, err = s.PlanSetTier(ctx, lifecycle.TierChange{Name: "custom", MaxVersions: new(int64(1))})
	r.Must(err)
	_, err = s.PlanRemoveTier(ctx, "spare")
	r.Must(err)
	// Neither does a change that leaves all as it is.
	r.useTier(retention.Tier{MaxAge: units.Duration(day), MaxPerFolder: 1})

	_, badName := s.SetTier(ctx, lifecycle.TierChange{Name: "Bad"})
	_, noTier := s.Assign(ctx, lifecycle.Assignment{Tier: "missing", User: "u"})
	_, noBucket := s.Assign(ctx, lifecycle.Assignment{Tier: "free", Path: engine.Path{Bucket: "missing"}})
	_, inUse := s.RemoveTier(ctx, "custom")
	for i, err := range []error{badName, noTier, noBucket, inUse} {
		equal(t, fmt.Sprint("refusal ", i), err != nil, true)
	}
	equal(t, "writes", writes.Load(), 0)
	r.pass(0)
	equal(t, "the cleaner's writes are seen", writes.Load() > 0, true)
}
