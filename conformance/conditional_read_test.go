package conformance

import (
	"net/http"
	"strings"
	"testing"
	"time"
)

type readCondition struct {
	header headers
	status int
}

// readConditions returns conditions on an object, with the status of a GET.
func (b *bucket) readConditions(t *testing.T, key string) map[string]readCondition {
	t.Helper()
	const (
		ok        = http.StatusOK
		unchanged = http.StatusNotModified
		failed    = http.StatusPreconditionFailed
	)
	head := b.head(t, key)
	etag, other, modified := value(head.ETag), etagOf("other"), value(head.LastModified).UTC()
	then, before := modified.Format(http.TimeFormat), modified.Add(-time.Second).Format(http.TimeFormat)
	return map[string]readCondition{
		"match":                    {headers{"If-Match": etag}, ok},
		"match unquoted":           {headers{"If-Match": strings.Trim(etag, `"`)}, ok},
		"match any":                {headers{"If-Match": "*"}, ok},
		"match in a list":          {headers{"If-Match": other + ", " + etag}, ok},
		"match other":              {headers{"If-Match": other}, failed},
		"none match":               {headers{"If-None-Match": etag}, unchanged},
		"none match in a list":     {headers{"If-None-Match": other + ", " + etag}, unchanged},
		"none match other":         {headers{"If-None-Match": other}, ok},
		"modified since before":    {headers{"If-Modified-Since": before}, ok},
		"modified since then":      {headers{"If-Modified-Since": then}, unchanged},
		"unmodified since before":  {headers{"If-Unmodified-Since": before}, failed},
		"unmodified since then":    {headers{"If-Unmodified-Since": then}, ok},
		"match outranks time":      {headers{"If-Match": etag, "If-Unmodified-Since": before}, ok},
		"none match outranks time": {headers{"If-None-Match": etag, "If-Modified-Since": before}, unchanged},
		"failure outranks 304":     {headers{"If-Match": other, "If-None-Match": etag}, failed},
	}
}

func TestConditionalRead(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		b.put(t, "k", "content")
		for name, tc := range b.readConditions(t, "k") {
			t.Run(name, func(t *testing.T) {
				b.do(t, request{method: http.MethodHead, key: "k", header: tc.header}).wantStatus(t, tc.status)
				r := b.do(t, request{method: http.MethodGet, key: "k", header: tc.header}).wantStatus(t, tc.status)
				switch tc.status {
				case http.StatusOK:
					sameContent(t, r.body, "content")
				case http.StatusNotModified:
					r.wantHeaders(t, headers{"ETag": etagOf("content")})
				default:
					r.wantError(t, "PreconditionFailed")
				}
			})
		}
	})
}

func TestConditionalReadPrecedence(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		b.put(t, "k", "content")
		get := func(key string, h headers) reply {
			return b.do(t, request{method: http.MethodGet, key: key, header: h})
		}
		get("absent", headers{"If-Match": etagOf("content")}).wantError(t, "NoSuchKey")
		get("k", headers{"If-Match": etagOf("other"), "Range": "bytes=99-"}).wantError(t, "PreconditionFailed")
		get("k", headers{"If-None-Match": etagOf("content"), "Range": "bytes=0-1"}).wantStatus(t, http.StatusNotModified)
		get("k", headers{"If-Modified-Since": "not a date"}).wantStatus(t, http.StatusOK)
	})
}

// A copy has no 304: every condition on its source that does not hold is a 412.
func TestConditionalCopySource(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		b.put(t, "source", "content")
		u := b.newUpload(t, "parts")
		for name, tc := range b.readConditions(t, "source") {
			t.Run(name, func(t *testing.T) {
				h := headers{"X-Amz-Copy-Source": b.source("source", current)}
				for condition, v := range tc.header {
					h["X-Amz-Copy-Source-"+condition] = v
				}
				object := b.do(t, request{method: http.MethodPut, key: name, header: h})
				part := b.do(t, request{method: http.MethodPut, key: u.key, query: u.partQuery(1), header: h})
				if tc.status == http.StatusOK {
					object.wantStatus(t, http.StatusOK)
					part.wantStatus(t, http.StatusOK)
					b.wantContent(t, name, "content")
					return
				}
				object.wantError(t, "PreconditionFailed")
				part.wantError(t, "PreconditionFailed")
				b.wantAbsent(t, name)
			})
		}
	})
}
