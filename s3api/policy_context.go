package s3api

import (
	"cmp"
	"crypto/tls"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"s3gateway/internal/policy"
	"s3gateway/internal/sigv4"
	"s3gateway/meta"
)

// Values implements policy.Context.
func (q question) Values(key policy.Key) ([]string, bool) {
	if name, ok := strings.CutPrefix(string(key), string(policy.KeyExistingObjectTag)); ok {
		if q.version == nil {
			return nil, false
		}
		return tagValue(q.version.Tags, name)
	}
	if name, ok := strings.CutPrefix(string(key), string(policy.KeyRequestObjectTag)); ok {
		return tagValue(q.requestedTags(), name)
	}
	switch key { //nolint:exhaustive // The others have one value.
	case policy.KeyRequestObjectTagKeys:
		var names []string
		for _, tag := range q.requestedTags() {
			names = append(names, tag.Key)
		}
		return names, names != nil
	case policy.KeyPrefix, policy.KeyDelimiter, policy.KeyMaxKeys:
		if q.probe != "" {
			return []string{string(q.probe)}, key == policy.KeyPrefix
		}
		values, present := q.query[strings.TrimPrefix(string(key), "s3:")]
		// The handler goes by the first, so a second must not satisfy a condition.
		return values[:min(1, len(values))], present
	}
	value, _ := q.value(key)
	return []string{value}, value != ""
}

func tagValue(tags meta.Tags, name string) ([]string, bool) {
	for _, tag := range tags {
		if tag.Key == name {
			return []string{tag.Value}, true
		}
	}
	return nil, false
}

// value returns a key that has one value, which is empty if it is absent. It
// reports whether it knows the key.
func (q question) value(key policy.Key) (value string, known bool) {
	if name, isHeader := policy.HeaderOf(key); isHeader {
		if value = q.header(name); key == policy.KeyCopySource {
			// One spelling, or an encoded source would get around a Deny.
			value, _ = url.PathUnescape(value)
			value = strings.TrimPrefix(value, "/")
		}
		// On a write, only * keeps what is there, and that is what a policy asks for.
		if key == policy.KeyIfNoneMatch && value != "*" && q.Method != http.MethodGet && q.Method != http.MethodHead {
			value = ""
		}
		return value, true
	}
	now, lock := q.handler.Now().UTC(), q.requestedLock()
	switch key { //nolint:exhaustive // TestEveryConditionKeyIsAnswered checks the rest.
	case policy.KeyVersionID:
		return string(q.versionID), true
	case policy.KeyCurrentTime:
		return now.Format(time.RFC3339), true
	case policy.KeyEpochTime:
		return strconv.FormatInt(now.Unix(), 10), true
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
	return q.callerValue(key, now)
}

func (r *request) callerValue(key policy.Key, now time.Time) (value string, known bool) {
	user, signed := string(r.user), r.user != ""
	switch key {
	case policy.KeySourceIP:
		address, _ := r.origin()
		return when(address.IsValid(), address.String()), true
	case policy.KeySecureTransport:
		_, secure := r.origin()
		return strconv.FormatBool(secure), true
	case policy.KeyTLSVersion:
		if r.TLS == nil {
			return "", true
		}
		return strings.TrimPrefix(tls.VersionName(r.TLS.Version), "TLS "), true
	case policy.KeyUsername:
		return user, true
	case policy.KeyUserID, policy.KeyPrincipalAccount:
		return cmp.Or(user, "anonymous"), true
	case policy.KeyPrincipalARN:
		return when(signed, "arn:aws:iam::"+user+":root"), true
	case policy.KeyPrincipalType:
		return cmp.Or(when(signed, "Account"), "Anonymous"), true
	case policy.KeyAuthType:
		return map[sigv4.Method]string{sigv4.Header: "REST-HEADER", sigv4.Presigned: "REST-QUERY-STRING", sigv4.Form: "POST"}[r.signed.Method], true
	case policy.KeySignatureVersion:
		return map[sigv4.Version]string{sigv4.V2: "AWS", sigv4.V4: "AWS4-HMAC-SHA256"}[r.signed.Version], true
	case policy.KeySignatureAge:
		return when(!r.signed.Signed.IsZero(), strconv.FormatInt(now.Sub(r.signed.Signed).Milliseconds(), 10)), true
	default:
		return "", false
	}
}

func when(present bool, value string) string {
	if !present {
		return ""
	}
	return value
}
