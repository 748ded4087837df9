package conformance

import (
	"net/http"
	"strings"
	"testing"
	"time"
)

func TestAcceptedSignatures(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		for name, r := range map[string]request{
			"signed payload":     {},
			"unsigned payload":   {payloadHash: unsignedPayload},
			"clock a bit behind": {clockOffset: -10 * time.Minute},
			"clock a bit ahead":  {clockOffset: 10 * time.Minute},
			"spaces in a header": {header: headers{"X-Amz-Meta-Note": "a   b  c"}},
		} {
			t.Run(name, func(t *testing.T) {
				r.method, r.key, r.body = http.MethodPut, name, name
				b.do(t, r).wantStatus(t, http.StatusOK)
				b.wantContent(t, name, name)
			})
		}
	})
}

func TestRefusedSignatures(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		b.put(t, "k", "old")
		for name, tc := range map[string]struct {
			request request
			want    errorCode
		}{
			"wrong secret":           {request{secretKey: "wrong"}, "SignatureDoesNotMatch"},
			"unknown access key":     {request{accessKey: "NOSUCHKEY00000000000"}, "InvalidAccessKeyId"},
			"clock far behind":       {request{clockOffset: -20 * time.Minute}, "RequestTimeTooSkewed"},
			"clock far ahead":        {request{clockOffset: 20 * time.Minute}, "RequestTimeTooSkewed"},
			"wrong payload hash":     {request{payloadHash: sha256Hex("other")}, "XAmzContentSHA256Mismatch"},
			"malformed payload hash": {request{payloadHash: "nonsense"}, "InvalidArgument"},
		} {
			t.Run(name, func(t *testing.T) {
				r := tc.request
				r.method, r.key, r.body = http.MethodPut, "k", "new"
				b.do(t, r).wantError(t, tc.want)
				b.wantContent(t, "k", "old")
			})
		}
	})
}

func TestRequestChangedAfterSigning(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		b.put(t, "k", "old")
		for name, tc := range map[string]struct {
			change func(*http.Request)
			want   errorCode
		}{
			"method":          {func(r *http.Request) { r.Method = http.MethodDelete }, "SignatureDoesNotMatch"},
			"path":            {func(r *http.Request) { r.URL.Path += "2" }, "SignatureDoesNotMatch"},
			"query":           {func(r *http.Request) { r.URL.RawQuery = "x-id=PutObject" }, "SignatureDoesNotMatch"},
			"signed header":   {func(r *http.Request) { r.Header.Set("X-Amz-Meta-A", "2") }, "SignatureDoesNotMatch"},
			"added header":    {func(r *http.Request) { r.Header.Set("X-Amz-Meta-B", "2") }, "AccessDenied"},
			"body":            {func(r *http.Request) { setBody(r, "NEW") }, "XAmzContentSHA256Mismatch"},
			"no payload hash": {func(r *http.Request) { r.Header.Del(payloadHashHeader) }, "InvalidRequest"},
			"no date":         {func(r *http.Request) { r.Header.Del("X-Amz-Date") }, "AccessDenied"},
			"broken authorization": {
				func(r *http.Request) { r.Header.Set("Authorization", "AWS4-HMAC-SHA256 Credential=x") },
				"AuthorizationHeaderMalformed",
			},
		} {
			t.Run(name, func(t *testing.T) {
				req := b.signed(t, request{method: http.MethodPut, key: "k", body: "new", header: headers{"X-Amz-Meta-A": "1"}})
				tc.change(req)
				b.send(t, req).wantError(t, tc.want)
				b.wantContent(t, "k", "old")
			})
		}
		equal(t, "keys", b.keys(t), []string{"k"})
	})
}

// The canonical request is all that tells an operator which header a proxy changed.
func TestSignatureMismatchShowsCanonicalRequest(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		host := b.url.Hostname() + ":1"
		for line, rewrite := range map[string]func(*http.Request){
			"host:" + host:         func(r *http.Request) { r.Host = host },
			"accept-encoding:gzip": func(r *http.Request) { r.Header.Set("Accept-Encoding", "gzip") },
		} {
			req := b.signed(t, request{method: http.MethodGet, key: "k", header: headers{"Accept-Encoding": "identity"}})
			rewrite(req)
			got := b.send(t, req).wantError(t, "SignatureDoesNotMatch").CanonicalRequest
			if !strings.HasPrefix(got, "GET\n/"+b.name+"/k\n") || !strings.Contains(got, "\n"+line+"\n") {
				t.Errorf("the canonical request %q does not show %q", got, line)
			}
		}
	})
}

func TestAnonymousRequestsAreRefused(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		b.put(t, "k", "old")
		for name, r := range map[string]request{
			"get":            {method: http.MethodGet, key: "k"},
			"get absent key": {method: http.MethodGet, key: "absent"},
			"put":            {method: http.MethodPut, key: "k", body: "new"},
			"delete":         {method: http.MethodDelete, key: "k"},
			"start upload":   {method: http.MethodPost, key: "k", query: "uploads"},
			"list":           {method: http.MethodGet},
			"delete bucket":  {method: http.MethodDelete},
		} {
			t.Run(name, func(t *testing.T) { b.send(t, b.unsigned(t, r)).wantError(t, "AccessDenied") })
		}
		b.wantContent(t, "k", "old")

		other := b.reserve(t, uniqueName())
		other.send(t, other.unsigned(t, request{method: http.MethodPut})).wantError(t, "AccessDenied")
		other.wantNoBucket(t)
	})
}

func TestPayloadHashGuardsXMLBodies(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		b.put(t, "k", "old")
		for _, r := range []request{
			{method: http.MethodPut, query: "versioning", body: enableVersioningXML},
			{method: http.MethodPost, query: "delete", body: deleteXML("k")},
		} {
			r.payloadHash, r.header = sha256Hex("other"), headers{"Content-MD5": algMD5.of(r.body)}
			b.do(t, r).wantError(t, "XAmzContentSHA256Mismatch")
		}
		equal(t, "versioning", b.versioning(t), "")
		b.wantContent(t, "k", "old")
	})
}
