package lifecycle_test

import (
	"errors"
	"testing"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/internal/retention"
	"s3gateway/internal/units"
	"s3gateway/lifecycle"
	"s3gateway/meta"
)

// lockedVersion writes the first version of k.
func (r *rig) lockedVersion(d time.Duration) engine.Ref {
	r.Must(r.SetLock(r.t.Context(), r.bucket, meta.LockSetting{}))
	ref := engine.Ref{Bucket: r.bucket, Key: "k", Version: r.put("k", 1).ID()}
	_, err := r.SetRetention(r.t.Context(), ref, meta.Retention{Mode: meta.Compliance, Until: r.Clock.Now().Add(d)}, false)
	r.Must(err)
	return ref
}

func TestRulesWaitForALockToEnd(t *testing.T) {
	r := newRig(t, meta.VersioningEnabled)
	r.setRules(`"Expiration": {"Days": 1}, "NoncurrentVersionExpiration": {"NoncurrentDays": 1}`)
	r.lockedVersion(10 * units.Day)
	r.pass(2 * units.Day)
	r.expectChange(8*units.Day, "k:x k:1", "")
}

func TestTiersPassOverLockedVersions(t *testing.T) {
	r := newRig(t, meta.VersioningEnabled)
	r.useTier(retention.Tier{MaxVersions: 2})
	ref := r.lockedVersion(units.Day)
	r.put("k", 4)
	prune := func() {
		_, err := r.service.Prune(t.Context(), lifecycle.PruneRequest{Path: engine.Path{Bucket: "b"}})
		r.Must(err)
	}
	prune()
	r.expect("k:5 k:4 k:1")
	bypassing := engine.Deletion{Key: "k", Version: ref.Version, Bypass: true}
	if err := r.Delete(t.Context(), r.bucket, "root", bypassing)[0].Err; !errors.Is(err, engine.ErrLocked) {
		t.Errorf("a bypass of compliance mode gave %v", err)
	}
	r.pass(units.Day)
	prune()
	r.expect("k:5 k:4")
}

func TestLiftingALegalHoldBringsOnWhatWaited(t *testing.T) {
	for _, tier := range []retention.Tier{{MaxVersions: 1}, {MaxAge: units.Duration(units.Day)}} {
		r := newRig(t, meta.VersioningEnabled)
		r.useTier(tier)
		ref := r.lockedVersion(time.Hour)
		hold := func(state meta.LegalHold) {
			_, err := r.SetLegalHold(t.Context(), ref, state)
			r.Must(err)
		}
		hold(meta.HoldOn)
		r.put("k", 1)
		r.pass(100 * units.Day)
		r.expect("k:2 k:1")
		hold(meta.HoldOff)
		r.pass(time.Second)
		r.expect("k:2")
	}
}
