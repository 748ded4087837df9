package conformance

import (
	"net/http"
	"testing"
)

// The gateway's choice.
func TestCopyNeverIgnoresADateCondition(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		b.putKeys(t, "source")
		u := b.newUpload(t, "k")
		for _, query := range []string{"", u.partQuery(1)} {
			copyIf := func(condition, date string) request {
				return request{method: http.MethodPut, key: "k", query: query, header: headers{"X-Amz-Copy-Source": b.name + "/source", "X-Amz-Copy-Source-" + condition: date}}
			}
			b.do(t, copyIf("If-Unmodified-Since", "Tue, 09 Aug 2022 01:01:01 CET")).wantError(t, "PreconditionFailed")
			b.do(t, copyIf("If-Unmodified-Since", "Tue, 09 Aug 2022 01:01:01 IST")).wantError(t, "InvalidArgument")
			b.do(t, copyIf("If-Unmodified-Since", "0001-01-01T00:00:00Z")).wantError(t, "InvalidArgument")
			b.do(t, copyIf("If-Modified-Since", "yesterday")).wantError(t, "InvalidArgument")
		}
		b.wantAbsent(t, "k")
	})
}
