package conformance

import (
	"net/http"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
)

func TestCORS(t *testing.T) {
	const origin, allowOrigin = "https://app.example", "Access-Control-Allow-Origin"
	inBucket(t, func(t *testing.T, b *bucket) {
		preflight := func(origin, method string) reply {
			return b.send(t, b.unsigned(t, request{method: http.MethodOptions, key: "k", header: headers{"Origin": origin, "Access-Control-Request-Method": method}}))
		}
		preflight(origin, "GET").wantStatus(t, http.StatusForbidden)
		_, err := b.PutBucketCors(t.Context(), &s3.PutBucketCorsInput{Bucket: &b.name, CORSConfiguration: &types.CORSConfiguration{
			CORSRules: []types.CORSRule{{AllowedOrigins: []string{"https://*.example"}, AllowedMethods: []string{"GET"}}},
		}})
		noError(t, err)
		preflight(origin, "GET").wantStatus(t, http.StatusOK).wantHeaders(t, headers{allowOrigin: origin})
		preflight(origin, "PUT").wantStatus(t, http.StatusForbidden)
		preflight("https://other.test", "GET").wantStatus(t, http.StatusForbidden).wantHeaders(t, headers{allowOrigin: ""})
		// A page can read errors too.
		b.do(t, request{method: http.MethodGet, key: "k", header: headers{"Origin": origin}}).wantStatus(t, http.StatusNotFound).wantHeaders(t, headers{allowOrigin: origin})

		_, err = b.DeleteBucketCors(t.Context(), &s3.DeleteBucketCorsInput{Bucket: &b.name})
		noError(t, err)
		b.do(t, request{method: http.MethodGet, query: "cors"}).wantStatus(t, http.StatusNotFound)
	})
}
