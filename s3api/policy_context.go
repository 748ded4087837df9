package s3api

import (
	"cmp"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"s3gateway/internal/access"
	"s3gateway/internal/bucketname"
	"s3gateway/internal/policy"
	"s3gateway/internal/sigv4"
	"s3gateway/meta"
)

// Values implements policy.Context, for the keys that access.Request leaves to it.
func (q question) Values(key policy.Key) ([]string, bool) {
	if name, ok := strings.CutPrefix(string(key), string(policy.KeyRequestObjectTag)); ok {
		return access.TagValues(q.requestedTags(), name)
	}
	switch key { //nolint:exhaustive // The others have one value.
	case policy.KeyRequestObjectTagKeys:
		return access.TagNames(q.requestedTags())
	case policy.KeyPrefix, policy.KeyDelimiter, policy.KeyMaxKeys:
		values, present := q.query[strings.TrimPrefix(string(key), "s3:")]
		// The handler goes by the first, so a second must not satisfy a condition.
		return values[:min(1, len(values))], present
	}
	value, _ := q.value(key)
	return []string{value}, value != ""
}

// value returns a key that has one value, which is empty if it is absent. It
// reports whether it knows the key.
func (q question) value(key policy.Key) (value string, known bool) {
	if name, isHeader := policy.HeaderOf(key); isHeader {
		if value = q.header(name); key == policy.KeyCopySource {
			value = q.copySourceValue(value)
		}
		// On a write, only * keeps what is there, and that is what a policy asks for.
		if key == policy.KeyIfNoneMatch && value != "*" && q.Method != http.MethodGet && q.Method != http.MethodHead {
			value = ""
		}
		return value, true
	}
	now, lock := q.handler.Now().UTC(), q.requestedLock()
	switch key { //nolint:exhaustive // TestEveryConditionKeyIsAnswered checks the rest.
	case policy.KeyObjectCreationOperation:
		return strconv.FormatBool(q.operation != "CreateMultipartUpload" && !q.query.Has("partNumber")), true
	case policy.KeyObjectLockMode:
		return string(lock.Mode), true
	case policy.KeyObjectLockLegalHold:
		return string(lock.LegalHold), true
	case policy.KeyObjectLockRetainUntilDate:
		return when(lock.Mode != "", lock.Until.Format(time.RFC3339)), true
	case policy.KeyObjectLockRemainingRetentionDays:
		return when(lock.Mode != "", strconv.FormatInt((lock.Until.Unix()-now.Unix()+86399)/86400, 10)), true
	case policy.KeyLocationConstraint:
		return "", true // No policy can exist yet when a bucket is created.
	}
	return q.caller(now).Value(key, now)
}

// copySourceValue gives a source one spelling, with the real bucket, or an encoded one or a
// view would get around a Deny.
func (q question) copySourceValue(header string) string {
	if header == "" {
		return ""
	}
	// The handler refuses a source that does not parse.
	escaped, rawQuery, _ := strings.Cut(header, "?")
	path, _ := url.PathUnescape(escaped)
	query, _ := sigv4.ParseQuery(rawQuery)
	name, key, _ := strings.Cut(strings.TrimPrefix(path, "/"), "/")
	bucket, _ := bucketname.SplitView(meta.BucketName(name))
	return access.CopySource(bucket, meta.Key(key), cmp.Or(q.sourceID, meta.VersionID(query.Get("versionId"))))
}

func (r *request) caller(now time.Time) access.Caller {
	address, secure := r.origin()
	origin := access.Origin{Address: address, Secure: secure, TLSVersion: access.TLSVersionOf(r.Request, r.handler.TrustedProxies), Region: r.handler.Region}
	return access.NewCaller(r.Request, r.user, r.signed, origin, now)
}

func when(present bool, value string) string {
	if !present {
		return ""
	}
	return value
}
