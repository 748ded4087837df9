package conformance

import (
	"crypto/hmac"
	"crypto/sha1"
	"encoding/base64"
	"net/http"
	"net/url"
	"strconv"
	"testing"
	"time"
)

// linkV2 presigns a GET of an object with Signature Version 2.
func (b *bucket) linkV2(t *testing.T, key string, lifetime time.Duration) *http.Request {
	t.Helper()
	expires := strconv.FormatInt(time.Now().Add(lifetime).Unix(), 10)
	signature := sum(hmac.New(sha1.New, []byte(b.credentials.SecretAccessKey)), "GET\n\n\n"+expires+"\n/"+b.name+"/"+key)
	return b.unsigned(t, request{method: http.MethodGet, key: key, query: url.Values{
		"AWSAccessKeyId": {b.credentials.AccessKeyID},
		"Expires":        {expires},
		"Signature":      {base64.StdEncoding.EncodeToString(signature)},
	}.Encode()})
}

func TestSignatureV2AllowsNothingElse(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		b.put(t, "k", "content")
		sameContent(t, b.send(t, b.linkV2(t, "k", time.Hour)).wantStatus(t, http.StatusOK).body, "content")
		b.send(t, b.linkV2(t, "k", -time.Hour)).wantError(t, "AccessDenied")
		// It is the gateway's choice to demand that newer subresources be signed too.
		for _, added := range []string{"acl", "versionId=null", "attributes", "retention", "x-amz-checksum-mode=ENABLED"} {
			req := b.linkV2(t, "k", time.Hour)
			req.URL.RawQuery += "&" + added
			b.send(t, req).wantError(t, "SignatureDoesNotMatch")
		}
	})
}

// Version 2 does not sign the host, so the bucket in it has to be signed instead.
func TestSignatureV2OnVirtualHost(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		if b.domain == "" {
			t.Skip("CONFORMANCE_DOMAIN is not set")
		}
		other := b.newBucket(t)
		other.put(t, b.name+"/k", "private")
		req := b.linkV2(t, "k", time.Hour)
		req.Host = other.name + "." + b.domain
		b.send(t, req).wantError(t, "SignatureDoesNotMatch")

		b.put(t, "k", "content")
		req = b.linkV2(t, "k", time.Hour)
		req.Host, req.URL.Path = b.name+"."+b.domain, "/k"
		sameContent(t, b.send(t, req).wantStatus(t, http.StatusOK).body, "content")
	})
}
