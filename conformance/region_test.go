package conformance

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/s3"
)

func locatedIn(region string) request {
	return request{method: http.MethodPut, body: "<CreateBucketConfiguration><LocationConstraint>" + region + "</LocationConstraint></CreateBucketConfiguration>"}
}

// signingFor returns a client of the same endpoint that believes it to be in a region.
func (tg *target) signingFor(t *testing.T, region string) *client {
	other := *tg
	other.region = region
	return newClient(t, &other)
}

// The gateway's choice, and MinIO's.
func TestAnyRegionUnlessOneIsNamed(t *testing.T) {
	t.Parallel()
	tg := ownServer(t)
	for _, region := range []string{"auto", "", "eu-west-1", defaultRegion} {
		b := &bucket{tg.signingFor(t, region), uniqueName()}
		b.do(t, locatedIn(region)).wantStatus(t, http.StatusOK)
		put := request{method: http.MethodPut, key: "k", body: region}
		b.do(t, put).wantStatus(t, http.StatusOK)
		got := b.send(t, b.presigned(t, request{method: http.MethodGet, key: "k"}, time.Hour)).wantStatus(t, http.StatusOK)
		sameContent(t, got.body, region)

		b.putChunked(t, chunkedPut{framing: signedChunks, key: "k", content: "in chunks"}).wantStatus(t, http.StatusOK)

		put.secretKey = "wrong"
		b.do(t, put).wantError(t, "SignatureDoesNotMatch")
	}

	b := tg.signingFor(t, "auto").newBucket(t)
	form, err := s3.NewPresignClient(b.Client).PresignPostObject(t.Context(), b.putInput("form", ""))
	noError(t, err)
	b.send(t, sdkForm{URL: form.URL, Fields: form.Values}.request(t, "by form")).wantStatus(t, http.StatusNoContent)
	b.wantContent(t, "form", "by form")
}

func TestNamedRegionIsEnforcedAndCanBeDiscovered(t *testing.T) {
	t.Parallel()
	const region = "eu-west-1"
	tg := ownServer(t, "--region", region)
	b := tg.signingFor(t, region).newBucket(t)
	b.put(t, "k", "old")
	lost := &bucket{tg.signingFor(t, defaultRegion), b.name}

	location, err := lost.GetBucketLocation(t.Context(), &s3.GetBucketLocationInput{Bucket: &b.name})
	noError(t, err)
	equal(t, "location", string(location.LocationConstraint), region)
	lost.do(t, request{method: http.MethodHead}).wantStatus(t, http.StatusOK).wantHeaders(t, headers{"X-Amz-Bucket-Region": region})
	buckets, err := lost.ListBuckets(t.Context(), nil)
	noError(t, err)
	equal(t, "the bucket's region", value(first(t, buckets.Buckets).BucketRegion), region)
	lost.do(t, request{method: http.MethodGet, query: "location", secretKey: "wrong"}).wantError(t, "SignatureDoesNotMatch")

	for _, r := range []request{{method: http.MethodPut, key: "k", body: "new"}, {method: http.MethodGet, key: "k"}, {method: http.MethodGet}} {
		refusal := lost.do(t, r)
		refusal.wantError(t, "AuthorizationHeaderMalformed")
		refusal.wantHeaders(t, headers{"X-Amz-Bucket-Region": region})
		if !strings.Contains(refusal.body, "<Region>"+region+"</Region>") {
			t.Errorf("the error does not name the region: %s", refusal.body)
		}
	}
	b.wantContent(t, "k", "old")

	other := b.reserve(t, uniqueName())
	other.do(t, locatedIn("nowhere-1")).wantError(t, "IllegalLocationConstraintException")
	other.wantNoBucket(t)
	other.do(t, locatedIn("EU")).wantStatus(t, http.StatusOK)
}
