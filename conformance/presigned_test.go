package conformance

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"
	"github.com/aws/aws-sdk-go-v2/service/s3"
)

// presigned puts the signature in the query. Unlike the SDK's presigning client
// it takes any lifetime and signing time.
func (b *bucket) presigned(t *testing.T, r request, lifetime time.Duration) *http.Request {
	t.Helper()
	r.query += fmt.Sprintf("&X-Amz-Expires=%d", lifetime/time.Second)
	req := b.unsigned(t, r)
	signedURL, _, err := newSigner().PresignHTTP(t.Context(), b.keysFor(r), req, unsignedPayload,
		"s3", b.region, time.Now().Add(r.clockOffset))
	noError(t, err)
	req.URL, err = url.Parse(signedURL)
	noError(t, err)
	return req
}

func TestPresignedBySDK(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		follow := func(p *v4.PresignedHTTPRequest, body string) reply {
			req, err := http.NewRequestWithContext(t.Context(), p.Method, p.URL, strings.NewReader(body))
			noError(t, err)
			req.Header = p.SignedHeader
			return b.send(t, req)
		}
		const key = "a b+c/é"
		presigner := s3.NewPresignClient(b.Client)

		put, err := presigner.PresignPutObject(t.Context(), &s3.PutObjectInput{Bucket: &b.name, Key: new(key)})
		noError(t, err)
		follow(put, "content").wantStatus(t, http.StatusOK)

		get, err := presigner.PresignGetObject(t.Context(), b.getInput(key, current))
		noError(t, err)
		sameContent(t, follow(get, "").wantStatus(t, http.StatusOK).body, "content")

		head, err := presigner.PresignHeadObject(t.Context(), b.headInput(key, current))
		noError(t, err)
		follow(head, "").wantStatus(t, http.StatusOK).wantHeaders(t, headers{"ETag": etagOf("content")})

		u := b.newUpload(t, "parts")
		in := u.partInput(1, "")
		in.Body = nil
		part, err := presigner.PresignUploadPart(t.Context(), in)
		noError(t, err)
		follow(part, "part").wantStatus(t, http.StatusOK)
		equal(t, "parts", u.partETags(t), []string{etagOf("part")})

		del, err := presigner.PresignDeleteObject(t.Context(), b.deleteInput(key, current))
		noError(t, err)
		follow(del, "").wantStatus(t, http.StatusNoContent)
		b.wantAbsent(t, key)
	})
}

func TestPresignedLifetime(t *testing.T) {
	const week = 7 * 24 * time.Hour
	inBucket(t, func(t *testing.T, b *bucket) {
		b.put(t, "k", "content")
		for name, tc := range map[string]struct {
			age, lifetime time.Duration
			want          errorCode
		}{
			"older than the allowed skew": {time.Hour, 2 * time.Hour, ""},
			"a whole week":                {week - time.Hour, week, ""},
			"expired":                     {5 * time.Minute, time.Minute, "AccessDenied"},
			"not valid yet":               {-time.Hour, 2 * time.Hour, "AccessDenied"},
			"more than a week":            {0, week + time.Second, "AuthorizationQueryParametersError"},
			"negative":                    {0, -time.Minute, "AuthorizationQueryParametersError"},
		} {
			t.Run(name, func(t *testing.T) {
				r := b.send(t, b.presigned(t, request{method: http.MethodGet, key: "k", clockOffset: -tc.age}, tc.lifetime))
				if tc.want != "" {
					r.wantError(t, tc.want)
					return
				}
				sameContent(t, r.wantStatus(t, http.StatusOK).body, "content")
			})
		}
	})
}

func TestPresignedURLAllowsNothingElse(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		b.putKeys(t, "k", "k2")
		for name, change := range map[string]func(*http.Request){
			"method":    func(r *http.Request) { r.Method = http.MethodDelete },
			"key":       func(r *http.Request) { r.URL.Path += "2" },
			"parameter": func(r *http.Request) { r.URL.RawQuery += "&versionId=null" },
			"lifetime":  func(r *http.Request) { r.URL.RawQuery = strings.Replace(r.URL.RawQuery, "Expires=", "Expires=1", 1) },
		} {
			t.Run(name, func(t *testing.T) {
				req := b.presigned(t, request{method: http.MethodGet, key: "k"}, time.Hour)
				change(req)
				b.send(t, req).wantError(t, "SignatureDoesNotMatch")
			})
		}
		t.Run("unsigned copy source", func(t *testing.T) {
			req := b.presigned(t, request{method: http.MethodPut, key: "k"}, time.Hour)
			req.Header.Set("X-Amz-Copy-Source", b.source("k2", current))
			b.send(t, req).wantError(t, "AccessDenied")
		})
		b.wantContent(t, "k", "k")
	})
}

// Some SDKs move x-amz-* headers into the query when they presign.
func TestPresignedHoistedHeaders(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		put := request{
			method: http.MethodPut, key: "k", body: "content",
			query: "x-amz-meta-colour=light%20blue&" + algSHA256.header() + "=" + url.QueryEscape(algSHA256.of("content")),
		}
		b.send(t, b.presigned(t, put, time.Hour)).wantStatus(t, http.StatusOK)
		head := b.head(t, "k")
		equal(t, "metadata", head.Metadata, map[string]string{"colour": "light blue"})
		equal(t, "checksums", checksumsIn(head), checksums{algSHA256: algSHA256.of("content")})

		put.body = "CONTENT"
		b.send(t, b.presigned(t, put, time.Hour)).wantError(t, "BadDigest")
		b.wantContent(t, "k", "content")
	})
}
