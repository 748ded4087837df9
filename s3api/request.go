package s3api

import (
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"unicode/utf8"

	"s3gateway/internal/engine"
	"s3gateway/internal/sigv4"
	"s3gateway/meta"
)

const maxKeyLength = 1024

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
	id        string
	operation string
	query     url.Values
	user      meta.UserID
	// body stands in for Request.Body, whose framing and signatures it handles.
	body *sigv4.Body

	level      level
	bucketName meta.BucketName
	bucket     meta.Bucket
	key        meta.Key

	w       http.ResponseWriter
	status  int
	replied bool
	err     error
}

type requestKey struct{}

func requestOf(raw *http.Request) *request {
	r, _ := raw.Context().Value(requestKey{}).(*request)
	return r
}

// parseAddress takes the path as it is: "a//b" and "a/../b" are ordinary keys.
func (r *request) parseAddress(domain string) error {
	path, rooted := strings.CutPrefix(r.URL.Path, "/")
	if !rooted && path != "" {
		return badRequest(codeInvalidURI, "The path must begin with a slash.")
	}
	name, key := hostedBucket(r.Host, domain), path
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

func hostedBucket(host, domain string) string {
	if domain == "" {
		return ""
	}
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	if bucket, ok := strings.CutSuffix(strings.ToLower(host), "."+domain); ok {
		return bucket
	}
	return ""
}

func checkKey(key meta.Key) error {
	switch {
	case len(key) > maxKeyLength:
		return badRequest(codeKeyTooLong, "A key may have at most 1024 bytes.")
	case !utf8.ValidString(string(key)):
		return badRequest(codeInvalidURI, "A key must be valid UTF-8.")
	}
	return nil
}

// unhoistHeaders turns x-amz-* parameters back into the headers that SDKs move
// into the query when they presign. The signature covers them there.
func (r *request) unhoistHeaders() error {
	for name, values := range r.query {
		header := http.CanonicalHeaderKey(name)
		if !hasPrefixFold(name, "x-amz-") || r.Header[header] != nil {
			continue
		}
		if !validHeaderName(name) || !validHeaderValue(strings.Join(values, "")) {
			return invalidArgument(name, "", "The parameter is not valid as a header.")
		}
		r.Header[header] = values
	}
	return nil
}

func hasPrefixFold(s, prefix string) bool {
	return len(s) >= len(prefix) && strings.EqualFold(s[:len(prefix)], prefix)
}

// ref names the addressed version.
func (r *request) ref() (engine.Ref, error) {
	id, err := versionParameter(r.query, "versionId")
	return engine.Ref{Bucket: r.bucket, Key: r.key, Version: id}, err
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
	return engine.UploadRef{Bucket: r.bucket, Key: r.key, ID: meta.UploadID(r.query.Get("uploadId"))}
}

// destination names the addressed key as the target of a write.
func (r *request) destination() engine.Destination {
	return engine.Destination{Bucket: r.bucket, Key: r.key, Owner: r.user, Conditions: writeConditions(r.Header)}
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

// set keeps the name's spelling: some clients want S3's own, and boto3 hands
// metadata names to its caller as they came.
func (r *request) set(name, value string) { r.w.Header()[name] = []string{value} }

// setVersion names a version, except in a bucket that never had versioning.
func (r *request) setVersion(header string, bucket meta.Bucket, v meta.Summary) {
	if !v.Null() || bucket.Versioning != meta.Unversioned {
		r.set(header, string(v.ID()))
	}
}

// setWritten names a new version. S3 does not announce a null one.
func (r *request) setWritten(v meta.Summary) {
	if !v.Null() {
		r.set("x-amz-version-id", string(v.ID()))
	}
}

// noContent ends a request whose outcome has nothing to show.
func (r *request) noContent(err error) error {
	if err == nil {
		r.reply(http.StatusNoContent)
	}
	return err
}

func (r *request) reply(status int) {
	r.status, r.replied = status, true
	r.w.WriteHeader(status)
}
