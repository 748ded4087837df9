package s3api

import (
	"cmp"
	"context"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"sync/atomic"
	"unicode/utf8"

	"s3gateway/internal/auth"
	"s3gateway/internal/budget"
	"s3gateway/internal/engine"
	"s3gateway/internal/policy"
	"s3gateway/internal/postform"
	"s3gateway/internal/sigv4"
	"s3gateway/meta"
)

// level is what a request addresses.
type level uint8

const (
	serviceLevel level = iota
	bucketLevel
	objectLevel
)

// request is one S3 request and its reply.
type request struct {
	*http.Request
	// ctx stands in for Request's, which can be changed only by copying that.
	ctx       context.Context //nolint:containedctx // As in http.Request.
	handler   *handler
	id        string
	operation string
	query     url.Values
	signed    sigv4.Result
	principal auth.Principal
	// user is empty for an anonymous request.
	user meta.UserID
	// body stands in for Request.Body, whose framing and signatures it handles.
	body *sigv4.Body

	level      level
	bucketName meta.BucketName
	bucket     meta.Bucket
	key        meta.Key

	guarded guardedBucket
	action  policy.Action
	// form is set for a browser upload.
	form *postform.Form
	// inBody is what the body chooses, for policies to test in place of headers.
	inBody      *meta.Attributes
	foundUpload *meta.Upload
	// uploadErr is an outage that kept foundUpload from being read.
	uploadErr error

	// share is nil unless the request needs much memory.
	share   *budget.Share
	watched watchedBody
	sending atomic.Bool

	w http.ResponseWriter
	// values holds those of the reply's headers, in one allocation.
	values  []string
	status  int
	replied bool
	err     error
}

type requestKey struct{}

func requestOf(raw *http.Request) *request {
	r, _ := raw.Context().Value(requestKey{}).(*request)
	return r
}

func (r *request) signedBy(signed sigv4.Result) {
	r.signed, r.principal = signed, r.handler.Keys.Principal(signed.AccessKey)
	r.user = r.principal.User
	r.ctx = engine.WithActor(r.Request.Context(), r.principal.Actor(signed, r.Header.Get(auth.SourceHeader)))
}

// Context returns the request's context, with who signed it.
func (r *request) Context() context.Context { return cmp.Or(r.ctx, r.Request.Context()) }

// parseTarget takes the path as it is: "a//b" and "a/../b" are ordinary keys.
func (r *request) parseTarget(domain string) (err error) {
	if r.query, err = sigv4.ParseQuery(r.URL.RawQuery); err != nil {
		return err
	}
	path, rooted := strings.CutPrefix(r.URL.Path, "/")
	if !rooted && path != "" {
		return badRequest(codeInvalidURI, "The path must begin with a slash.")
	}
	name, key := sigv4.HostedBucket(r.Host, domain), path
	if name == "" {
		name, key, _ = strings.Cut(path, "/")
	}
	r.bucketName, r.key = meta.BucketName(name), meta.Key(key)
	switch {
	case key != "":
		r.level = objectLevel
		return checkKey(r.key)
	case name != "":
		r.level = bucketLevel
	}
	return nil
}

// location returns the URL that the request was sent to, without its query.
func (r *request) location() string {
	scheme := "http://"
	if _, secure := r.origin(); secure {
		scheme = "https://"
	}
	return scheme + r.Host + r.URL.EscapedPath()
}

func checkKey(key meta.Key) error {
	switch {
	case len(key) > meta.MaxKeyLength:
		return badRequest(codeKeyTooLong, "A key may have at most 1024 bytes.")
	case !utf8.ValidString(string(key)):
		return badRequest(codeInvalidURI, "A key must be valid UTF-8.")
	}
	return nil
}

// ref names the addressed version.
func (r *request) ref() (engine.Ref, error) {
	_, err := versionParameter(r.query, "versionId")
	return r.asking(r.action).ref(), err
}

// annotate changes the addressed version, and names it in the reply.
func (r *request) annotate(change func(engine.Ref) (meta.Version, error)) error {
	ref, err := r.ref()
	if err != nil {
		return err
	}
	v, err := change(ref)
	if err == nil {
		r.setVersion("x-amz-version-id", r.bucket, v.Summary)
	}
	return err
}

// versionParameter refuses an empty id, which must not pass for "the current one".
func versionParameter(query url.Values, name string) (meta.VersionID, error) {
	id := query.Get(name)
	if id == "" && query.Has(name) {
		return "", invalidArgument(name, id, "A version id cannot be empty.")
	}
	return meta.VersionID(id), nil
}

func (r *request) uploadRef() engine.UploadRef {
	return engine.UploadRef{Bucket: r.bucket, Key: r.key, ID: meta.UploadID(r.query.Get("uploadId")), AddsOnly: r.addsOnly()}
}

// keyedUploadRef is uploadRef with the customer key that the request gives.
func (r *request) keyedUploadRef() (ref engine.UploadRef, err error) {
	ref = r.uploadRef()
	ref.CustomerKey, err = r.customerKey(customerPrefix)
	return ref, err
}

// parseCount reads a number that is not negative, or fallback if text is empty.
func parseCount(name, text string, fallback int) (int, error) {
	if text == "" {
		return fallback, nil
	}
	n, err := strconv.ParseInt(text, 10, 32)
	if err != nil || n < 0 {
		return 0, invalidArgument(name, text, name+" must be an integer from 0 to 2147483647.")
	}
	return int(n), nil
}

func (r *request) partNumber() (meta.PartNumber, error) {
	text := r.query.Get("partNumber")
	n, err := strconv.Atoi(text)
	if err != nil || n < 1 || n > meta.MaxPartNumber {
		return 0, invalidArgument("partNumber", text, "The part number must be an integer from 1 to 10000.")
	}
	return meta.PartNumber(n), nil
}
