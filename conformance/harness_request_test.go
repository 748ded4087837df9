package conformance

import (
	"cmp"
	"encoding/xml"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"
	"github.com/aws/smithy-go/encoding/httpbinding"
)

const (
	requestIDHeader   = "X-Amz-Request-Id"
	payloadHashHeader = "X-Amz-Content-Sha256"
	unsignedPayload   = "UNSIGNED-PAYLOAD"
)

type headers map[string]string

// request is a raw, path-style request to a bucket or, with a key, to an object.
type request struct {
	method, key, query string
	header             headers
	body               string

	// These replace the correct values in the signature.
	payloadHash, accessKey, secretKey, region string
	clockOffset                               time.Duration
}

func (b *bucket) unsigned(t *testing.T, r request) *http.Request {
	t.Helper()
	path := strings.TrimSuffix("/"+b.name+"/", "/")
	if r.key != "" {
		path += "/" + r.key
	}
	u := *b.url
	u.Path, u.RawPath, u.RawQuery = path, httpbinding.EscapePath(path, false), r.query
	req, err := http.NewRequestWithContext(t.Context(), r.method, u.String(), strings.NewReader(r.body))
	noError(t, err)
	for name, v := range r.header {
		req.Header.Set(name, v)
	}
	return req
}

func (b *bucket) signed(t *testing.T, r request) *http.Request {
	t.Helper()
	req := b.unsigned(t, r)
	b.sign(t, req, r)
	return req
}

// sign adds an Authorization header to req, which was made from r.
func (c *client) sign(t *testing.T, req *http.Request, r request) {
	t.Helper()
	payloadHash := cmp.Or(r.payloadHash, sha256Hex(r.body))
	req.Header.Set(payloadHashHeader, payloadHash)
	noError(t, newSigner().SignHTTP(t.Context(), c.keysFor(r), req, payloadHash,
		"s3", cmp.Or(r.region, c.region), time.Now().Add(r.clockOffset)))
}

func (c *client) keysFor(r request) aws.Credentials {
	return aws.Credentials{
		AccessKeyID:     cmp.Or(r.accessKey, c.credentials.AccessKeyID),
		SecretAccessKey: cmp.Or(r.secretKey, c.credentials.SecretAccessKey),
	}
}

// newSigner signs the path as it is sent; other AWS services escape it again.
func newSigner() *v4.Signer {
	return v4.NewSigner(func(o *v4.SignerOptions) { o.DisableURIPathEscaping = true })
}

// do signs and sends a request.
func (b *bucket) do(t *testing.T, r request) reply {
	t.Helper()
	return b.send(t, b.signed(t, r))
}

func (c *client) send(t *testing.T, req *http.Request) reply {
	t.Helper()
	resp, err := c.http.Do(req) //nolint:bodyclose // drain closes it.
	noError(t, err)
	return reply{resp.StatusCode, resp.Header, drain(t, resp.Body)}
}

// setBody swaps a request's body and leaves its declared length alone.
func setBody(req *http.Request, body string) {
	req.Body, req.GetBody = io.NopCloser(strings.NewReader(body)), nil
}

// reply is the answer to a raw request.
type reply struct {
	status int
	header http.Header
	body   string
}

type errorDocument struct {
	XMLName                   xml.Name `xml:"Error"`
	Code                      errorCode
	Message                   string
	RequestID                 string `xml:"RequestId"`
	CanonicalRequest          string
	StringToSign              string
	BucketName, Key, Resource string
}

func (r reply) wantStatus(t *testing.T, status int) reply {
	t.Helper()
	if r.status != status {
		t.Fatalf("got status %d, want %d; body: %.400q", r.status, status, r.body)
	}
	return r
}

// wantHeaders takes an empty value to mean that the header must be absent.
func (r reply) wantHeaders(t *testing.T, want headers) {
	t.Helper()
	for name, v := range want {
		if got := r.header.Values(name); strings.Join(got, ",") != v || (v == "" && len(got) > 0) {
			t.Errorf("header %s is %q, want %q", name, got, v)
		}
	}
}

// wantError checks for a complete S3 error document with one of the codes.
func (r reply) wantError(t *testing.T, codes ...errorCode) errorDocument {
	t.Helper()
	var doc errorDocument
	err := xml.Unmarshal([]byte(r.body), &doc)
	if err != nil || !slices.Contains(codes, doc.Code) || r.status != doc.Code.status() {
		t.Errorf("got %d %.400q, want %d %s", r.status, r.body, codes[0].status(), codes)
		return doc
	}
	if doc.Message == "" || doc.RequestID == "" {
		t.Errorf("the error lacks a message or a request id: %s", r.body)
	}
	r.wantHeaders(t, headers{"Content-Type": "application/xml", requestIDHeader: doc.RequestID})
	return doc
}
