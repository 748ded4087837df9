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
		return b, withViewHint(err, full)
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
	if rt.copies && r.continuesUpload() {
		// The source is judged within a read of the index, where no other can begin.
		r.upload()
	}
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
	// sourceID is the version that a copy has found in a view.
	sourceID meta.VersionID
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

func (q question) asked() access.Request {
	asked := access.Request{User: q.user, Action: q.action, Key: q.subject, VersionID: q.versionID, View: q.on.view, Version: q.version}
	if q.on.Policy != nil {
		asked.Context, asked.Conditional = q, &q.on.conditional
	}
	return asked
}

func (q question) effect() policy.Effect { return q.on.Decide(q.asked()).Effect }

func (q question) allowed() bool { return q.effect() == policy.Allow }

func (q question) check() error {
	if q.locks() && q.principal.Mode == meta.NoDelete {
		return denied("this access key is no-delete, so it cannot lock a version; the bucket's default retention applies to what it writes")
	}
	return refusalOf(q.on.Decide(q.asked()))
}

// locks reports whether the action would keep even the bucket's owner from removing a version.
func (q question) locks() bool {
	return q.action == "s3:PutObjectRetention" || q.action == "s3:PutObjectLegalHold" && q.requestedLock().LegalHold != meta.HoldOff
}

func refusalOf(decision access.Decision) error {
	if err := decision.Err(); err != nil {
		return denied(err.Error())
	}
	return nil
}

// ref names a version, with the question as its guard.
func (q question) ref() engine.Ref {
	return engine.Ref{Bucket: q.on.Bucket.Bucket, View: q.on.view, Key: q.subject, Version: q.versionID, Guard: q}
}

// Admit implements engine.Guard.
func (q question) Admit(v *meta.Version) error {
	if v == nil {
		return refusalOf(q.on.DecideMissing(q.asked()))
	}
	q.version = v
	if err := q.check(); err != nil {
		return err
	}
	if isSource := q.on != &q.guarded; !isSource || !q.on.view.Past() {
		return nil
	}
	// The write was judged before it was known which version the view has.
	writing := q.asking(q.request.action)
	writing.sourceID = v.ID()
	if writing.effect() == policy.Deny {
		return writing.check()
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
