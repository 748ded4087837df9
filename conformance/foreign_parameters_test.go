package conformance

import (
	"net/http"
	"strings"
	"testing"
	"time"
)

// The gateway's choice.
func TestAnotherStoresWriteNeverOverwrites(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		b.put(t, "k", "old")
		for query := range strings.FieldsSeq(`append=true&position=3 Append=1 modify=1&position=0 truncate=1&length=0 rename=1&name=b
			metadata=1 symlink=true compose=1 upload_id=a generation=1 ifGenerationMatch=0 comp=appendblock x-oss-rename
			x-oss-process=a rgwx-uid=a encryption=1 foo=1&bar= location location= location=eu&location`) {
			for _, method := range []string{http.MethodPut, http.MethodDelete} {
				r := request{method: method, key: "k", query: query}
				b.do(t, r).wantError(t, "NotImplemented")
			}
		}
		b.wantContent(t, "k", "old")
	})
}

func TestObjectIgnoresABucketsParameterWithAValue(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		for query := range strings.FieldsSeq("location=eu session=abc website=a.com Policy=strict metadata_id=7") {
			put := request{method: http.MethodPut, key: "k", query: query, body: query}
			b.send(t, b.presigned(t, put, time.Hour)).wantStatus(t, http.StatusOK)
			sameContent(t, b.do(t, request{method: http.MethodGet, key: "k", query: query}).wantStatus(t, http.StatusOK).body, query)
		}
		b.do(t, request{method: http.MethodDelete, query: "session=abc"}).wantError(t, "NotImplemented")
	})
}

func TestMisspeltParameterNeverDestroys(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		b.put(t, "k", "old")
		for method, queries := range map[string]string{
			http.MethodDelete: "version_id=a version-id=a Version.Id=a version=a verisonId=a upload-id=a lifecycle=true",
			http.MethodPut:    "upload-id=a&part-number=1 part_number=1 version_id=a",
		} {
			for query := range strings.FieldsSeq(queries) {
				b.do(t, request{method: method, key: "k", query: query}).wantError(t, "NotImplemented")
			}
		}
		b.wantContent(t, "k", "old")
		b.do(t, request{method: http.MethodPut, key: "k", query: "version=2&uploader=me&request_id=7", body: "new"}).wantStatus(t, http.StatusOK)
		b.do(t, request{method: http.MethodDelete, key: "k", query: "reason=expired&request_id=8"}).wantStatus(t, http.StatusNoContent)
	})
}
