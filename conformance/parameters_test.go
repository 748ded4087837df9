package conformance

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"
)

func TestWriteIgnoresParametersThatAskForNothing(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		for _, query := range []string{
			"Content-Type=text%2Fplain", "Content-Type=", "Cache-Control=no-cache", "Content-MD5=" + url.QueryEscape(algMD5.of("other")),
			"response-content-type=text%2Fplain", "response-content-disposition=", "user=42&trace=a%20b",
		} {
			put := request{method: http.MethodPut, key: "k", query: query, body: query}
			b.send(t, b.presigned(t, put, time.Hour)).wantStatus(t, http.StatusOK)
			b.wantContent(t, "k", query)
			b.do(t, put).wantStatus(t, http.StatusOK)

			u := b.newUpload(t, "parts")
			put.key, put.query = "parts", query+"&partNumber=1&"+u.query()
			b.send(t, b.presigned(t, put, time.Hour)).wantStatus(t, http.StatusOK)
			equal(t, "parts", u.partETags(t), []string{etagOf(query)})

			b.send(t, b.presigned(t, request{method: http.MethodDelete, key: "k", query: query}, time.Hour)).wantStatus(t, http.StatusNoContent)
			b.wantAbsent(t, "k")
		}
	})
}

// The gateway's choice.
func TestWriteThatMayBeAnotherOperationIsRefused(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		b.put(t, "k", "old")
		for query, named := range map[string]string{
			"tomorrow": "tomorrow", "tomorrow=": "tomorrow", "user=42&tomorrow": "tomorrow", "renameObject=1": "renameObject",
			"torrent=x": "torrent", "Tagging=1": "Tagging", "versionid=null": "versionid", "UploadId=1&PartNumber=1": "UploadId",
			"x-id=RenameObject": "RenameObject",
		} {
			for _, method := range []string{http.MethodPut, http.MethodDelete} {
				r := request{method: method, key: "k", query: query}
				for _, req := range []*http.Request{b.signed(t, r), b.presigned(t, r, time.Hour)} {
					if doc := b.send(t, req).wantError(t, "NotImplemented"); !strings.Contains(doc.Message, named) {
						t.Errorf("%q does not name %s", doc.Message, named)
					}
				}
			}
		}
		conditional := request{method: http.MethodPut, key: "k", query: "If-None-Match=%2A", body: "new"}
		b.do(t, conditional).wantError(t, "NotImplemented")
		b.send(t, b.presigned(t, conditional, time.Hour)).wantError(t, "PreconditionFailed")
		b.wantContent(t, "k", "old")
	})
}

// presignedInQuery signs headers and also puts them in the query, as the JavaScript SDK v2
// does. The request that it returns has none of them.
func (b *bucket) presignedInQuery(t *testing.T, r request) *http.Request {
	t.Helper()
	query := url.Values{"X-Amz-Expires": {"3600"}}
	for name, v := range r.header {
		query.Set(name, v)
	}
	r.query = query.Encode()
	req := b.unsigned(t, r)
	signedURL, _, err := newSigner().PresignHTTP(t.Context(), b.credentials, req, unsignedPayload, "s3", b.region, time.Now(),
		func(o *v4.SignerOptions) { o.DisableHeaderHoisting = true })
	noError(t, err)
	req.Header = http.Header{}
	req.URL, err = url.Parse(signedURL)
	noError(t, err)
	return req
}

func TestSignedHeadersMayComeInTheQuery(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		put := request{method: http.MethodPut, key: "k", body: "content", header: headers{
			"x-amz-acl": "public-read", "x-amz-meta-a": "b c", "Cache-Control": "max-age=60", "Content-MD5": algMD5.of("content"),
			payloadHashHeader: unsignedPayload,
		}}
		b.send(t, b.presignedInQuery(t, put)).wantStatus(t, http.StatusOK)
		b.send(t, b.unsigned(t, request{method: http.MethodGet, key: "k"})).wantStatus(t, http.StatusOK).
			wantHeaders(t, headers{"Cache-Control": "max-age=60", "X-Amz-Meta-A": "b c"})

		req := b.presignedInQuery(t, put)
		setBody(req, "CONTENT")
		b.send(t, req).wantError(t, "BadDigest")
		req = b.presignedInQuery(t, put)
		req.Header.Set("X-Amz-Acl", "public-read-write")
		b.send(t, req).wantError(t, "SignatureDoesNotMatch")

		// A length in the query does not stand in for that of the body.
		put.header = headers{"Content-Length": "7"}
		req = b.presignedInQuery(t, put)
		req.ContentLength = -1
		setBody(req, "longer content")
		b.send(t, req).wantError(t, "SignatureDoesNotMatch")
		b.wantContent(t, "k", "content")
	})
}

func TestHeaderMayRepeatAPresignedParameter(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		put := request{method: http.MethodPut, key: "k", query: "x-amz-meta-a=1", body: "content"}
		req := b.presigned(t, put, time.Hour)
		req.Header.Set("X-Amz-Meta-A", "1")
		b.send(t, req).wantStatus(t, http.StatusOK)

		req = b.presigned(t, put, time.Hour)
		req.Header.Set("X-Amz-Meta-A", "2")
		b.send(t, req).wantError(t, "AccessDenied")
		equal(t, "metadata", b.head(t, "k").Metadata, map[string]string{"a": "1"})
	})
}
