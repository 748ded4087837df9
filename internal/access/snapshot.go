package access

import (
	"s3gateway/internal/policy"
	"s3gateway/meta"
)

// ListView checks the right to list a prefix in a snapshot or time view.
func (g Rights) ListView(prefix meta.Key) error {
	// All views are listed by the same rights, so any one stands for the others.
	return g.check(Request{Action: "s3:ListBucket", View: meta.View{Snapshot: 1}, Prefix: &prefix}, arguments{})
}

// HoldCurrent checks the right to hold each current version under a prefix, as a new snapshot does.
func (g Rights) HoldCurrent(r meta.Reader, prefix meta.Key) error {
	return g.checkEach(r, meta.View{}, g.deniable(prefix, "s3:PutObjectLegalHold", meta.HoldOn), g.Hold)
}

// ReleaseSnapshot checks the right to release a snapshot's prefix, and each version that it holds.
func (g Rights) ReleaseSnapshot(r meta.Reader, snapshot meta.Snapshot) error {
	if err := g.Release(AllUnder(snapshot.Prefix), nil); err != nil {
		return err
	}
	for _, action := range []policy.Action{"s3:PutObjectLegalHold", "s3:DeleteObjectVersion"} {
		if err := g.checkEach(r, snapshot.View(), g.deniable(snapshot.Prefix, action, meta.HoldOff), g.Release); err != nil {
			return err
		}
	}
	return nil
}

// deniable returns the parts of a prefix in which a Deny of an action may apply to the caller.
func (g Rights) deniable(prefix meta.Key, action policy.Action, hold meta.LegalHold) []meta.Scope {
	if g.caller == nil || g.bucket.Policy == nil {
		return nil
	}
	var given arguments
	if action == "s3:PutObjectLegalHold" {
		given = holdArguments(hold)
	}
	request := policy.Request{User: string(g.caller.User), Action: action, Bucket: string(g.bucket.Name), Context: commandContext{given, g.caller, g.now}}
	whole := meta.Scope{Bucket: g.bucket.ID, Prefix: prefix}
	var scopes []meta.Scope
	for _, denied := range g.bucket.Policy.Parsed().DenyScope(request) {
		if whole.Overlaps(meta.Scope{Bucket: g.bucket.ID, Prefix: meta.Key(denied)}) {
			scopes = append(scopes, meta.Scope{Bucket: g.bucket.ID, Prefix: max(prefix, meta.Key(denied))})
		}
	}
	return scopes
}

// checkEach checks the versions that a view shows in some scopes, up to the first refusal.
func (g Rights) checkEach(r meta.Reader, view meta.View, scopes []meta.Scope, check func(Target, *meta.Version) error) error {
	for _, scope := range scopes {
		var last meta.Key
		err := r.WalkVersions(scope, meta.Cursor{}, func(o meta.Object, v meta.Version) error {
			shown := o.Key != last
			last = o.Key
			if view.Past() {
				shown = view.Shows(o.Key, &v)
			}
			if !shown || v.Marker {
				return nil
			}
			return check(Target{Key: o.Key, VersionID: v.ID()}, &v)
		})
		if err != nil {
			return err
		}
	}
	return nil
}
