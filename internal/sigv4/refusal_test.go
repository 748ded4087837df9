package sigv4

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
)

// unreadable fails the test that reads it.
type unreadable struct{ t *testing.T }

func (u unreadable) Read([]byte) (int, error) {
	u.t.Error("the body was read")
	return 0, io.EOF
}

type refusal struct {
	name   string
	edit   edit
	status int
	code   Code
	detail Detail
}

// testRefusals applies each edit to a request that is good without it.
func testRefusals(t *testing.T, good func() *http.Request, tests []refusal) {
	t.Helper()
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			r := good()
			r.Body = io.NopCloser(unreadable{t})
			mustVerify(t, r)
			test.edit(r)
			_, err := verify(r)
			e := wantError(t, err, test.status, test.code)
			if test.detail.Name != "" && !slices.Contains(e.Details, test.detail) {
				t.Errorf("details %q lack %q", e.Details, test.detail)
			}
		})
	}
}

func TestHeaderRefusals(t *testing.T) {
	const malformed, mismatch = CodeAuthorizationHeaderMalformed, CodeSignatureDoesNotMatch
	none := Detail{}
	good := func() *http.Request {
		return sign(t, newRequest(http.MethodPut, testURL+"?a=1", "", "X-Amz-Meta-A", "1"), unsignedPayload)
	}
	testRefusals(t, good, []refusal{
		{"unknown key", replaceInAuthorization(testKey, "NOBODY"), 403, CodeInvalidAccessKeyID, Detail{"AWSAccessKeyId", "NOBODY"}},
		{"longer signature", replaceInAuthorization("Signature=", "Signature=0"), 403, mismatch, none},
		{"other method", func(r *http.Request) { r.Method = http.MethodDelete }, 403, mismatch, none},
		{"other host", func(r *http.Request) { r.Host = "proxy.test" }, 403, mismatch, none},
		{"other path", func(r *http.Request) { r.URL.Path = "/bucket//key" }, 403, mismatch, none},
		{"added parameter", addToQuery("acl"), 403, mismatch, none},
		{"repeated parameter", addToQuery("a=1"), 403, mismatch, none},
		{"changed header", setHeader("X-Amz-Meta-A", "2"), 403, mismatch, none},
		{"dropped header", dropHeader("X-Amz-Meta-A"), 403, mismatch, none},
		{"other payload hash", setHeader(headerContentSHA256, emptySHA256), 403, mismatch, none},
		{"wrong region", replaceInAuthorization(testRegion, "eu-west-1"), 400, malformed, Detail{"Region", testRegion}},
		{"wrong service", replaceInAuthorization("/s3/", "/sts/"), 400, malformed, none},
		{"wrong terminator", replaceInAuthorization(terminator, "aws5_request"), 400, malformed, none},
		{"wrong scope date", replaceInAuthorization("20130524", "20130523"), 400, malformed, none},
		{"short credential", replaceInAuthorization("/s3/", "/"), 400, malformed, none},
		{"empty key", replaceInAuthorization(testKey, ""), 400, malformed, none},
		{"scheme alone", setHeader(headerAuthorization, algorithm), 400, malformed, none},
		{"missing field", setHeader(headerAuthorization, algorithm+" Signature=0"), 400, malformed, none},
		{"unknown field", replaceInAuthorization("Signature=", "Other=1,Signature="), 400, malformed, none},
		{"repeated field", replaceInAuthorization("Signature=", "Signature=1,Signature="), 400, malformed, none},
		{"empty header name", replaceInAuthorization("host;", "host;;"), 400, malformed, none},
		{"two authorizations", func(r *http.Request) { r.Header.Add(headerAuthorization, "x") }, 400, malformed, none},
		{"also presigned", addToQuery("X-Amz-Algorithm=" + algorithm), 400, CodeInvalidArgument, none},
		{"also presigned with V2", addToQuery("Signature=x"), 400, CodeInvalidArgument, none},
		{"no date", dropHeader(headerDate), 403, CodeAccessDenied, none},
		{"bad date", setHeader(headerDate, "20130524T000000.5Z"), 403, CodeAccessDenied, none},
		{"skewed", setHeader(headerDate, "20130524T010000Z"), 403, CodeRequestTimeTooSkewed, Detail{"MaxAllowedSkewMilliseconds", "900000"}},
		{"no payload hash", dropHeader(headerContentSHA256), 400, CodeInvalidRequest, none},
		{"bad payload hash", func(r *http.Request) { sign(t, r, "abcd") }, 400, CodeInvalidArgument, Detail{"ArgumentValue", "abcd"}},
		{"host unsigned", replaceInAuthorization("host;", ""), 403, CodeAccessDenied, Detail{"HeadersNotSigned", "host"}},
		{"header unsigned", setHeader("X-Amz-Acl", "public-read"), 403, CodeAccessDenied, Detail{"HeadersNotSigned", "x-amz-acl"}},
		{"session token", setHeader(headerSecurityToken, "token"), 400, CodeInvalidToken, none},
		{"V2", setHeader(headerAuthorization, "AWS "+testKey+":c2ln"), 403, mismatch, none},
		{"V4A", replaceInAuthorization(algorithm, algorithmV4A), 400, CodeInvalidRequest, none},
		{"V4A chunks", func(r *http.Request) { sign(t, r, streamingV4A) }, 400, CodeInvalidRequest, none},
		{"other scheme", setHeader(headerAuthorization, "Bearer x"), 400, CodeInvalidArgument, none},
		{"trailer after signed chunks", func(r *http.Request) {
			r.Header.Set(headerTrailer, checksumName)
			sign(t, r, streamingSigned)
		}, 400, CodeInvalidRequest, none},
	})
}

func TestPresignedRefusals(t *testing.T) {
	const malformed = CodeAuthorizationQueryParametersError
	none := Detail{}
	credential := func(old, replacement string) edit {
		return setParam(paramCredential, strings.Replace(testKey+"/"+testScope, old, replacement, 1))
	}
	tests := []refusal{
		{"unknown key", credential(testKey, "NOBODY"), 403, CodeInvalidAccessKeyID, none},
		{"extended life", setParam(paramExpires, "61"), 403, CodeSignatureDoesNotMatch, none},
		{"added parameter", addToQuery("versionId=1"), 403, CodeSignatureDoesNotMatch, none},
		{"wrong region", credential(testRegion, "eu-west-1"), 400, malformed, Detail{"Region", testRegion}},
		{"wrong service", credential("/s3/", "/sts/"), 400, malformed, none},
		{"wrong terminator", credential(terminator, "x"), 400, malformed, none},
		{"wrong scope date", credential("20130524", "20130525"), 400, malformed, none},
		{"wrong algorithm", setParam(paramAlgorithm, "AWS4-HMAC-SHA1"), 400, malformed, none},
		{"bad date", setParam(paramDate, "2013"), 400, malformed, none},
		{"expires over a week", setParam(paramExpires, "604801"), 400, malformed, none},
		{"expires negative", setParam(paramExpires, "-1"), 400, malformed, none},
		{"expires no number", setParam(paramExpires, "soon"), 400, malformed, none},
		{"expires at once", setParam(paramExpires, "0"), 403, CodeAccessDenied, Detail{paramExpires, "0"}},
		{"host unsigned", setParam(paramSignedHeaders, "range"), 403, CodeAccessDenied, Detail{"HeadersNotSigned", "host"}},
		{"header unsigned", setHeader("X-Amz-Copy-Source", "b/k"), 403, CodeAccessDenied, Detail{"HeadersNotSigned", "x-amz-copy-source"}},
		{"session token", setParam(paramSecurityToken, "token"), 400, CodeInvalidToken, none},
		{"V4A", setParam(paramAlgorithm, algorithmV4A), 400, CodeInvalidRequest, none},
	}
	for _, name := range []string{paramAlgorithm, paramCredential, paramDate, paramExpires, paramSignedHeaders, paramSignature} {
		drop := func(r *http.Request) { r.URL.RawQuery = strings.Replace(r.URL.RawQuery, name+"=", "other=", 1) }
		tests = append(tests,
			refusal{"no " + name, drop, 400, malformed, none},
			refusal{"second " + name, addToQuery(name + "=1"), 400, malformed, none})
	}
	testRefusals(t, func() *http.Request {
		return presign(t, newRequest(http.MethodPut, testURL, ""), unsignedPayload, 60)
	}, tests)
}

func TestAnonymousRefusals(t *testing.T) {
	none := Detail{}
	good := func() *http.Request {
		return newRequest(http.MethodPut, testURL, "", headerContentSHA256, streamingUnsignedTrailer, headerTrailer, checksumName)
	}
	testRefusals(t, good, []refusal{
		{"V2 query", addToQuery("AWSAccessKeyId=a&Expires=1&Signature=b"), 403, CodeAccessDenied, none},
		{"bad escape", addToQuery("prefix=%zz"), 400, CodeInvalidURI, none},
		{"signed chunks", setHeader(headerContentSHA256, streamingSignedTrailer), 400, CodeInvalidRequest, none},
		{"bad payload hash", setHeader(headerContentSHA256, emptySHA256+"00"), 400, CodeInvalidArgument, none},
		{"trailer without framing", dropHeader(headerContentSHA256), 400, CodeInvalidRequest, none},
		{"too many trailers", setHeader(headerTrailer, strings.Repeat("a,", maxTrailerNames+1)), 400, CodeInvalidRequest, none},
		{"negative length", setHeader(headerDecodedLength, "-1"), 411, CodeMissingContentLength, none},
	})
}

func TestTimeLimits(t *testing.T) {
	const week = maxExpiresSeconds * time.Second
	signed := sign(t, newRequest(http.MethodGet, testURL, ""), emptySHA256)
	presigned := presign(t, newRequest(http.MethodGet, testURL, ""), unsignedPayload, maxExpiresSeconds)
	for _, test := range []struct {
		name       string
		request    *http.Request
		last, step time.Duration
		code       Code
	}{
		{"header from the past", signed, 15 * time.Minute, time.Second, CodeRequestTimeTooSkewed},
		{"header from the future", signed, -15 * time.Minute, -time.Second, CodeRequestTimeTooSkewed},
		{"URL expires", presigned, week, time.Second, CodeAccessDenied},
		{"URL from the future", presigned, -15 * time.Minute, -time.Second, CodeAccessDenied},
	} {
		t.Run(test.name, func(t *testing.T) {
			if _, err := verifyWith(verifierAt(testTime().Add(test.last)), test.request); err != nil {
				t.Errorf("at the limit: %v", err)
			}
			_, err := verifyWith(verifierAt(testTime().Add(test.last+test.step)), test.request)
			if e := wantError(t, err, 403, test.code); len(e.Details) != 3 {
				t.Errorf("details are %q", e.Details)
			}
		})
	}
}

func TestMismatchExplainsWithoutSecrets(t *testing.T) {
	const sseKey = "x-amz-server-side-encryption-customer-key"
	canonical := "GET\n/bucket/key\n" + sseKey + "=%[1]s\ncookie:%[1]s\nhost:s3.test\n" +
		"x-amz-copy-source-server-side-encryption-customer-key:%[1]s\nx-amz-date:" + testTimestamp + "\n" +
		sseKey + ":%[1]s\n" + sseKey + "-md5:public\n\n" +
		"cookie;host;x-amz-copy-source-server-side-encryption-customer-key;x-amz-date;" + sseKey + ";" + sseKey + "-md5\n" + emptySHA256
	r := newRequest(http.MethodGet, testURL+"?"+sseKey+"=private", "",
		headerDate, testTimestamp, headerContentSHA256, emptySHA256, "Cookie", "private", sseKey, "private", sseKey+"-md5", "public",
		"x-amz-copy-source-server-side-encryption-customer-key", "private")
	wrong := fmt.Sprintf(canonical, "other")

	_, err := verify(signCanonical(r, wrong))
	want := []Detail{
		{"AWSAccessKeyId", testKey},
		{"StringToSign", algorithm + "\n" + testTimestamp + "\n" + testScope + "\n" + hexSHA256(fmt.Sprintf(canonical, "private"))},
		{"SignatureProvided", signLines(algorithm, hexSHA256(wrong))},
		{"CanonicalRequest", fmt.Sprintf(canonical, redacted)},
	}
	if diff := cmp.Diff(want, wantError(t, err, 403, CodeSignatureDoesNotMatch).Details); diff != "" {
		t.Error(diff)
	}
}

func TestTokensAreRedacted(t *testing.T) {
	const canonical = "GET\n/\nX-Amz-Security-Token=%[1]s&a=b\nx-amz-security-token:%[1]s\n\nx-amz-security-token\nhash"
	if diff := cmp.Diff(fmt.Sprintf(canonical, redacted), redactCanonicalRequest(fmt.Sprintf(canonical, "private"))); diff != "" {
		t.Error(diff)
	}
}

type brokenSecrets struct{}

func (brokenSecrets) Secret(context.Context, AccessKey) (Secret, bool, error) {
	return "", false, io.ErrClosedPipe
}

func TestLookupFailureIsNotTheClientsFault(t *testing.T) {
	v := NewVerifier(Config{Region: testRegion, Secrets: brokenSecrets{}, Now: testTime})
	_, err := verifyWith(v, sign(t, newRequest(http.MethodGet, testURL, ""), emptySHA256))
	if e, refused := errors.AsType[*Error](err); refused || !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %v, as a refusal %v", err, e)
	}
}
