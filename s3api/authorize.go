package s3api

import (
	"net/http"
	"strings"

	"s3gateway/internal/access"
	"s3gateway/internal/bucketname"
	"s3gateway/internal/engine"
	"s3gateway/internal/policy"
	"s3gateway/internal/sigv4"
	"s3gateway/meta"
)

// judged says when a route's action is checked.
type judged uint8

const (
	// beforehand is in dispatch.
	beforehand judged = iota
	// onVersion is by the guard of request.ref, on the very version that is used.
	onVersion
	// forEachKey is by the handler, for each key in the body.
	forEachKey
	// byInitiator is beforehand, except that whoever began the upload may too.
	byInitiator
	// signedIn needs only a user, as there is no bucket to ask.
	signedIn
)

func denied(reason string) *apiError {
	return newError(http.StatusForbidden, sigv4.CodeAccessDenied, "Access Denied: "+reason+".")
}

func checkMode(r *request, effect access.Effect) error {
	if err := access.CheckMode(r.principal.Mode, effect); err != nil {
		return denied(err.Error())
	}
	return nil
}

// loadBucket looks up a bucket, or a view of one, with its access settings.
func (h *handler) loadBucket(r *request, full meta.BucketName, expectedOwner string) (b guardedBucket, err error) {
	name, view := bucketname.SplitView(full)
	if b.Bucket.Bucket, err = h.Engine.Bucket(r.Context(), name); err != nil {
		return b, err
	}
	if expectedOwner != "" && meta.UserID(expectedOwner) != b.Owner {
		return b, denied("the bucket has another owner than the expected one")
	}
	if b.Settings, err = h.access.Get(r.Context(), h.Engine, b.Bucket.Bucket, meta.AccessSetting); err == nil && view != "" {
		err = h.openView(r, &b, view)
	}
	return b, err
}

// authorize makes the checks of a route that come before its handler.
func (h *handler) authorize(r *request, rt *route) (err error) {
	if err := checkMode(r, rt.effect); err != nil {
		return err
	}
	if rt.judged == signedIn {
		if r.user == "" {
			return denied("the request is not signed")
		}
		return nil
	}
	if r.guarded, err = h.loadBucket(r, r.bucketName, r.Header.Get("X-Amz-Expected-Bucket-Owner")); err != nil {
		return err
	}
	if r.guarded.view.Past() {
		if err := checkViewable(rt); err != nil {
			return err
		}
	}
	r.bucket, r.action = r.guarded.Bucket.Bucket, rt.action
	question := r.asking(rt.action)
	switch rt.judged {
	case onVersion, forEachKey:
		return nil
	case byInitiator:
		if r.user != "" && question.effect() == policy.Unmentioned && r.upload().Initiator == r.user {
			return nil
		}
	case beforehand, signedIn:
	}
	return question.check()
}

// question is one action on one resource, and the context of its conditions.
type question struct {
	*request
	on      *guardedBucket
	action  policy.Action
	subject meta.Key
	// versionID is the one that the request names, and version the one found.
	versionID meta.VersionID
	version   *meta.Version
	// probe makes s3:prefix the key that was found missing.
	probe meta.Key
}

// asking returns the question of an action on what the request addresses.
func (r *request) asking(a policy.Action) question {
	return question{request: r, on: &r.guarded, action: a, subject: r.key, versionID: meta.VersionID(r.query.Get("versionId"))}
}

// may reports whether an action on the addressed version would be allowed.
func (r *request) may(a policy.Action, v *meta.Version) bool {
	q := r.asking(a)
	q.version = v
	return q.allowed()
}

// named returns the action, in the form that S3 has for a named version. A view
// is made of those.
func (q question) named() policy.Action {
	if q.on.view.Past() && q.action == "s3:ListBucket" {
		return "s3:ListBucketVersions"
	}
	if q.versionID == "" && !q.on.view.Past() {
		return q.action
	}
	switch q.action {
	case "s3:GetObject", "s3:GetObjectAttributes", "s3:DeleteObject",
		"s3:GetObjectAcl", "s3:PutObjectAcl", "s3:GetObjectTagging", "s3:PutObjectTagging", "s3:DeleteObjectTagging":
		return policy.Action(strings.Replace(string(q.action), "Object", "ObjectVersion", 1))
	}
	return q.action
}

func (q question) effect() policy.Effect {
	asked := access.Request{User: q.user, Action: q.named(), Key: q.subject, Version: q.version}
	if q.on.Policy != nil {
		asked.Context = q
	}
	return q.on.Decide(asked)
}

func (q question) allowed() bool { return q.effect() == policy.Allow }

func (q question) check() error {
	switch q.effect() {
	case policy.Allow:
		return nil
	case policy.Deny:
		return denied("the bucket's policy denies " + string(q.named()))
	default:
		return denied("nothing grants " + string(q.named()))
	}
}

// ref names a version, with the question as its guard.
func (q question) ref() engine.Ref {
	return engine.Ref{Bucket: q.on.Bucket.Bucket, View: q.on.view, Key: q.subject, Version: q.versionID, Guard: q}
}

// Admit implements engine.Guard. Only those who may list the bucket are told that
// there is nothing.
func (q question) Admit(v *meta.Version) error {
	if q.version = v; v != nil {
		return q.check()
	}
	if listing := (question{request: q.request, on: q.on, action: "s3:ListBucket", probe: q.subject}); q.effect() == policy.Deny || !listing.allowed() {
		return denied("nothing grants " + string(q.named()))
	}
	return nil
}

// bypasses reports whether the request asks to get past governance mode, and may.
func (q question) bypasses() bool {
	q.action = "s3:BypassGovernanceRetention"
	return strings.EqualFold(q.Header.Get("X-Amz-Bypass-Governance-Retention"), "true") && q.allowed()
}

func (r *request) addsOnly() bool { return r.principal.Mode == meta.NoDelete }

// upload returns the addressed upload, or the zero value.
func (r *request) upload() meta.Upload {
	if r.foundUpload == nil {
		// If it is not there, the handler will say so.
		page, err := r.handler.Engine.ListParts(r.Context(), r.uploadRef(), 0, 0)
		if engine.IsUnavailable(err) {
			r.uploadErr = err
		}
		r.foundUpload = &page.Upload
	}
	return *r.foundUpload
}
