package conformance

import (
	"net/http"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3"
)

// viaDomain returns a client that names the endpoint by its domain.
func (c *client) viaDomain(t *testing.T, pathStyle bool) *client {
	t.Helper()
	if c.domain == "" {
		t.Skip("CONFORMANCE_DOMAIN is not set")
	}
	endpoint := *c.url
	endpoint.Host = strings.TrimSuffix(c.domain+":"+c.url.Port(), ":")
	other := *c
	other.Client = s3.New(c.Options(), func(o *s3.Options) {
		o.BaseEndpoint, o.UsePathStyle = new(endpoint.String()), pathStyle
	})
	return &other
}

func TestVirtualHost(t *testing.T) {
	eachTarget(t, func(t *testing.T, c *client) {
		hosted := c.viaDomain(t, false).newBucket(t)
		byPath := &bucket{c, hosted.name}

		// Under a virtual host the whole path is the key, whatever it looks like.
		keys := []string{"/leading", "a//b", hosted.name + "/k", "k"}
		hosted.putKeys(t, keys...)
		equal(t, "keys by host", hosted.keys(t), keys)
		equal(t, "keys by path", byPath.keys(t), keys)
		for _, key := range keys {
			hosted.wantContent(t, key, key)
		}

		hosted.enableVersioning(t)
		equal(t, "versioning", byPath.versioning(t), "Enabled")
		hosted.newUpload(t, "parts").finish(t, "part")
		hosted.copy(t, hosted.copyInput("copy", hosted.source("parts", current)))
		byPath.wantContent(t, "copy", "part")

		presigned, err := s3.NewPresignClient(hosted.Client).PresignGetObject(t.Context(), hosted.getInput("k", current))
		noError(t, err)
		req, err := http.NewRequestWithContext(t.Context(), presigned.Method, presigned.URL, http.NoBody)
		noError(t, err)
		req.Header = presigned.SignedHeader
		equal(t, "host", req.URL.Hostname(), hosted.name+"."+c.domain)
		sameContent(t, c.send(t, req).wantStatus(t, http.StatusOK).body, "k")
	})
}

func TestPathStyleOnTheDomain(t *testing.T) {
	eachTarget(t, func(t *testing.T, c *client) {
		b := c.viaDomain(t, true).newBucket(t)
		b.put(t, "k", "content")
		(&bucket{c, b.name}).wantContent(t, "k", "content")
		equal(t, "buckets", bucketNames(b.listBuckets(t, &s3.ListBucketsInput{Prefix: &b.name})), []string{b.name})
	})
}

// The client checks that every reply of every test has an id at all.
func TestRequestIDsDiffer(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		requests := []request{
			{method: http.MethodPut, key: "k"},
			{method: http.MethodGet, key: "k"},
			{method: http.MethodGet, key: "k"},
			{method: http.MethodGet, key: "k", header: headers{"If-None-Match": "*"}},
			{method: http.MethodGet, key: "k", secretKey: "wrong"},
			{method: http.MethodHead, key: "absent"},
			{method: http.MethodOptions, key: "k"},
			{method: http.MethodDelete, key: "k"},
		}
		ids := map[string]bool{}
		for _, r := range requests {
			ids[b.do(t, r).header.Get(requestIDHeader)] = true
		}
		equal(t, "distinct ids", len(ids), len(requests))
	})
}

func TestUnknownMethod(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		b.put(t, "k", "old")
		for _, method := range []string{http.MethodPatch, http.MethodPost} {
			b.do(t, request{method: method, key: "k", body: "new"}).wantError(t, "MethodNotAllowed")
		}
		b.wantContent(t, "k", "old")
	})
}
