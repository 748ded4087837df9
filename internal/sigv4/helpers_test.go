package sigv4

import (
	"bytes"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"
)

// The credential, region and time are those of the examples in S3's API reference.
const (
	testKey       = "AKIAIOSFODNN7EXAMPLE"
	testSecret    = "wJalrXUtnFEMI/K7MDENG/bPxRfiCYEXAMPLEKEY"
	testRegion    = "us-east-1"
	testTimestamp = "20130524T000000Z"
	testScope     = "20130524/us-east-1/s3/aws4_request"

	testURL      = "http://s3.test/bucket/key"
	checksumName = "x-amz-checksum-crc32c"
	checksum     = "sOO8/Q=="
)

func testTime() time.Time { return time.Date(2013, 5, 24, 0, 0, 0, 0, time.UTC) }

func testCredentials() aws.Credentials {
	return aws.Credentials{AccessKeyID: testKey, SecretAccessKey: testSecret}
}

type secretMap map[AccessKey]Secret

func (m secretMap) Secret(_ context.Context, key AccessKey) (Secret, bool, error) {
	secret, found := m[key]
	return secret, found, nil
}

func verifierAt(now time.Time) *Verifier {
	return NewVerifier(Config{Region: testRegion, Secrets: secretMap{testKey: testSecret}, Now: func() time.Time { return now }})
}

func verifyWith(v *Verifier, r *http.Request) (Result, error) {
	query, err := ParseQuery(r.URL.RawQuery)
	if err != nil {
		return Result{}, err
	}
	return v.Verify(r, query)
}

func verify(r *http.Request) (Result, error) { return verifyWith(verifierAt(testTime()), r) }

func mustVerify(t testing.TB, r *http.Request) Result {
	t.Helper()
	result, err := verify(r)
	if err != nil {
		t.Fatalf("Verify: %#v", err)
	}
	return result
}

// receive verifies r and reads its payload to the end.
func receive(r *http.Request) (string, error) {
	result, err := verify(r)
	if err != nil {
		return "", err
	}
	payload, err := io.ReadAll(result.Body)
	return string(payload), err
}

func asError(t testing.TB, err error) *Error {
	t.Helper()
	e, ok := errors.AsType[*Error](err)
	if !ok {
		t.Fatalf("got %v, want an *Error", err)
	}
	return e
}

func wantError(t testing.TB, err error, status int, code Code) *Error {
	t.Helper()
	e := asError(t, err)
	if e.Status != status || e.Code != code || e.Message == "" {
		t.Fatalf("got %d %v, want %d %s", e.Status, e, status, code)
	}
	return e
}

func hexSHA256(s string) string {
	sum := sha256.Sum256([]byte(s))
	return hex.EncodeToString(sum[:])
}

// newRequest takes headers as alternating names and values.
func newRequest(method, target, body string, headers ...string) *http.Request {
	r := httptest.NewRequest(method, target, strings.NewReader(body))
	for pair := range slices.Chunk(headers, 2) {
		r.Header.Add(pair[0], pair[1])
	}
	return r
}

func sdkSigner() *v4.Signer {
	return v4.NewSigner(func(o *v4.SignerOptions) {
		o.DisableURIPathEscaping = true
		o.DisableHeaderHoisting = true
	})
}

func signAs(t testing.TB, r *http.Request, mode string, credentials aws.Credentials) *http.Request {
	t.Helper()
	r.Header.Set(headerContentSHA256, mode)
	if err := sdkSigner().SignHTTP(t.Context(), credentials, r, mode, service, testRegion, testTime()); err != nil {
		t.Fatal(err)
	}
	return r
}

func sign(t testing.TB, r *http.Request, mode string) *http.Request {
	t.Helper()
	return signAs(t, r, mode, testCredentials())
}

func presign(t testing.TB, r *http.Request, mode string, seconds int) *http.Request {
	t.Helper()
	setParam(paramExpires, strconv.Itoa(seconds))(r)
	target, _, err := sdkSigner().PresignHTTP(t.Context(), testCredentials(), r, mode, service, testRegion, testTime())
	if err != nil {
		t.Fatal(err)
	}
	_, r.URL.RawQuery, _ = strings.Cut(target, "?")
	return r
}

// signCanonical signs a canonical request that a test spells out, for what
// other clients sign and aws-sdk-go-v2 does not.
func signCanonical(r *http.Request, canonical string) *http.Request {
	lines := strings.Split(canonical, "\n")
	r.Header.Set(headerAuthorization, fmt.Sprintf("%s Credential=%s/%s,SignedHeaders=%s,Signature=%s",
		algorithm, testKey, testScope, lines[len(lines)-2], signLines(algorithm, hexSHA256(canonical))))
	return r
}

type edit func(*http.Request)

func setHeader(name, value string) edit { return func(r *http.Request) { r.Header.Set(name, value) } }
func dropHeader(name string) edit       { return func(r *http.Request) { r.Header.Del(name) } }
func addToQuery(raw string) edit        { return func(r *http.Request) { r.URL.RawQuery += "&" + raw } }

func setParam(name, value string) edit {
	return func(r *http.Request) {
		query := r.URL.Query()
		query.Set(name, value)
		r.URL.RawQuery = query.Encode()
	}
}

func replaceInAuthorization(old, replacement string) edit {
	return func(r *http.Request) {
		r.Header.Set(headerAuthorization, strings.Replace(r.Header.Get(headerAuthorization), old, replacement, 1))
	}
}

// upload is a signed aws-chunked request, whose body tests may replace.
type upload struct {
	request *http.Request
	payload string
	chunks  []string // framed, up to and including the line of the empty chunk
	trailer string
}

func newUpload(t testing.TB, mode string, pieces ...string) upload {
	t.Helper()
	u := upload{payload: strings.Join(pieces, ""), trailer: crlf}
	u.request = newRequest(http.MethodPut, testURL, "", headerDecodedLength, strconv.Itoa(len(u.payload)))
	u.request.ContentLength = -1
	if mode != streamingSigned {
		u.request.Header.Set(headerTrailer, checksumName)
		u.trailer = checksumName + ":" + checksum + crlf + crlf
	}
	sign(t, u.request, mode)

	_, previous, _ := strings.Cut(u.request.Header.Get(headerAuthorization), "Signature=")
	for _, piece := range append(slices.Clone(pieces), "") {
		chunk := strconv.FormatInt(int64(len(piece)), 16)
		if mode != streamingUnsignedTrailer {
			previous = signLines("AWS4-HMAC-SHA256-PAYLOAD", previous, hexSHA256(""), hexSHA256(piece))
			chunk += ";chunk-signature=" + previous
		}
		chunk += crlf
		if piece != "" {
			chunk += piece + crlf
		}
		u.chunks = append(u.chunks, chunk)
	}
	if mode == streamingSignedTrailer {
		signature := signLines("AWS4-HMAC-SHA256-TRAILER", previous, hexSHA256(checksumName+":"+checksum+"\n"))
		u.trailer = checksumName + ":" + checksum + crlf + trailerSignature + ":" + signature + crlf + crlf
	}
	return u
}

func (u upload) wire() string { return strings.Join(u.chunks, "") + u.trailer }

func (u upload) withReader(body io.Reader) *http.Request {
	r := *u.request
	r.Body = io.NopCloser(body)
	return &r
}

func (u upload) with(wire string) *http.Request { return u.withReader(bytes.NewBufferString(wire)) }

func streamingModes() []string {
	return []string{streamingSigned, streamingSignedTrailer, streamingUnsignedTrailer}
}

// signLines computes a signature without any of the code under test.
func signLines(kind string, lines ...string) string {
	inputs := append(strings.Split(testScope, "/"), kind+"\n"+testTimestamp+"\n"+testScope+"\n"+strings.Join(lines, "\n"))
	key := []byte("AWS4" + testSecret)
	for _, input := range inputs {
		mac := hmac.New(sha256.New, key)
		mac.Write([]byte(input))
		key = mac.Sum(nil)
	}
	return hex.EncodeToString(key)
}
