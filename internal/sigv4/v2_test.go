package sigv4

import (
	"crypto/hmac"
	"crypto/sha1"
	"encoding/base64"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"
)

const (
	testDate    = "Fri, 24 May 2013 00:00:00 GMT"
	testExpires = "1369353660" // a minute after testTime

	// botocore made these URLs.
	botocoreQuery = "AWSAccessKeyId=" + testKey + "&Expires=" + testExpires + "&Signature="
	botocoreGet   = "http://s3.test/bucket/a%20b%2B%C3%A9~%281%29?response-content-disposition=attachment%3B%20filename%3D%22a%26b.txt%22" +
		"&versionId=v1&" + botocoreQuery + "9J4jnavBme9k526SzBI3z%2BhwXfc%3D"
	botocorePut = testURL + "?x-amz-acl=private&x-amz-meta-colour=light%20%20blue&content-type=text%2Fplain&" +
		botocoreQuery + "b3AhYyfW6S7nG0%2FkZgGUGoiCUX4%3D"
	botocoreList = "http://s3.test/bucket?prefix=p&encoding-type=url&" + botocoreQuery + "l5sxVPXuifRafH7aZSU8h09%2F2SU%3D"
	botocoreACL  = "http://s3.test/bucket?acl&" + botocoreQuery + "dfCHv%2FEOO2Zue1IZtJdhuUrqRCw%3D"
)

// signV2 signs a text that a test spells out.
func signV2(r *http.Request, text string) *http.Request {
	mac := hmac.New(sha1.New, []byte(testSecret))
	mac.Write([]byte(text))
	r.Header.Set(headerAuthorization, "AWS "+testKey+":"+base64.StdEncoding.EncodeToString(mac.Sum(nil)))
	return r
}

func replaceInQuery(old, replacement string) edit {
	return func(r *http.Request) { r.URL.RawQuery = strings.Replace(r.URL.RawQuery, old, replacement, 1) }
}

// The signatures are those of the examples in S3's developer guide.
func TestV2DocumentedExamples(t *testing.T) {
	for _, test := range []struct{ method, target, contentType, clock, signature string }{
		{http.MethodGet, "/photos/puppy.jpg", "", "19:36:42", "bWq2s1WEIj+Ydj0vQ697zp+IXMU="},
		{http.MethodPut, "/photos/puppy.jpg", "image/jpeg", "21:15:45", "MyyxeRY7whkBe+bq8fHCL/2kKUg="},
		{http.MethodGet, "/?prefix=photos&max-keys=50&marker=puppy", "", "19:42:41", "htDYFYduRNen8P9ZfE/s9SuKy0U="},
		{http.MethodGet, "/?acl", "", "19:44:46", "c2WLPFtWHVgbEmeEG93a4cG37dM="},
	} {
		now, err := time.Parse(time.DateTime, "2007-03-27 "+test.clock)
		if err != nil {
			t.Fatal(err)
		}
		v := NewVerifier(Config{Domain: "S3.test", Secrets: secretMap{testKey: testSecret}, Now: func() time.Time { return now }})
		r := newRequest(test.method, "http://johnsmith.s3.test:9000"+test.target, "", "Content-Type", test.contentType,
			"Date", now.Format(time.RFC1123Z), headerAuthorization, "AWS "+testKey+":"+test.signature)
		got, err := verifyWith(v, r)
		if err != nil || got.AccessKey != testKey || got.Method != Header || got.Version != V2 || !got.Signed.Equal(now) {
			t.Errorf("%s %s: got %+v, %v", test.method, test.target, got, err)
		}
		r.Host = "other.s3.test"
		_, err = verifyWith(v, r)
		_ = wantError(t, err, 403, CodeSignatureDoesNotMatch)
	}
}

func TestV2PresignedByBotocore(t *testing.T) {
	for _, r := range []*http.Request{
		newRequest(http.MethodGet, botocoreGet, ""),
		newRequest(http.MethodGet, botocoreGet+"&cache-buster=1", ""),
		newRequest(http.MethodGet, botocoreList, ""),
		newRequest(http.MethodGet, botocoreACL, ""),
		newRequest(http.MethodPut, botocorePut, "", "Content-Type", "text/plain"),
		newRequest(http.MethodPut, botocorePut, "", "Content-Type", "text/plain", "X-Amz-Acl", "private"),
	} {
		if got := mustVerify(t, r); got.AccessKey != testKey || got.Method != Presigned || got.Version != V2 || !got.Signed.IsZero() {
			t.Errorf("%s: got %+v", r.URL, got)
		}
	}
}

func TestV2Spellings(t *testing.T) {
	const utc, dated = "Fri, 24 May 2013 00:00:00 UTC", "GET\n\n\n" + testDate + "\n"
	for name, test := range map[string]struct {
		target, text string
		headers      []string
	}{
		"service":        {"/", dated + "/", nil},
		"bucket":         {"/b", dated + "/b", nil},
		"equals dropped": {"/b/?acl=", dated + "/b/?acl", nil},
		"equals kept":    {"/b/?acl=", dated + "/b/?acl=", nil},
		"sorted":         {"/b/k?uploadId=a%2Fb&x=y&partNumber=1", dated + "/b/k?partNumber=1&uploadId=a/b", nil},
		"newer resource": {"/b/k?retention", dated + "/b/k?retention", nil},
		"repeated header": {"/b/k", dated + "x-amz-meta-a:1,2\nx-amz-meta-a-b:3\n/b/k",
			[]string{"X-Amz-Meta-A-B", "3", "X-Amz-Meta-A", "1", "X-Amz-Meta-A", " 2"}},
		"x-amz-date": {"/b/k", "GET\n\n\n\nx-amz-date:" + utc + "\n/b/k", []string{headerDate, utc}},
		"both dates": {"/b/k", dated + "x-amz-date:" + testTimestamp + "\n/b/k", []string{headerDate, testTimestamp}},
	} {
		r := signV2(newRequest(http.MethodGet, test.target, "", append(test.headers, "Date", testDate)...), test.text)
		if got, err := verify(r); err != nil || !got.Signed.Equal(testTime()) {
			t.Errorf("%s: got %+v, %#v", name, got, err)
		}
	}
}

func TestV2HeaderRefusals(t *testing.T) {
	const mismatch = CodeSignatureDoesNotMatch
	none := Detail{}
	testRefusals(t, func() *http.Request {
		return signV2(newRequest(http.MethodPut, testURL, "", "Date", testDate), "PUT\n\n\n"+testDate+"\n/bucket/key")
	}, []refusal{
		{"other method", func(r *http.Request) { r.Method = http.MethodDelete }, 403, mismatch, none},
		{"other key", func(r *http.Request) { r.URL.Path += "/" }, 403, mismatch, none},
		{"added type", setHeader("Content-Type", "text/html"), 403, mismatch, none},
		{"added digest", setHeader("Content-MD5", "x"), 403, mismatch, none},
		{"added secret header", setHeader("X-Amz-Server-Side-Encryption-Customer-Key", "x"), 403, mismatch,
			Detail{"StringToSign", "PUT\n\n\n" + testDate + "\nx-amz-server-side-encryption-customer-key:REDACTED\n/bucket/key"}},
		{"unknown key", replaceInAuthorization(testKey, "NOBODY"), 403, CodeInvalidAccessKeyID, none},
		{"no signature", setHeader(headerAuthorization, "AWS "+testKey), 400, CodeInvalidArgument, none},
		{"two authorizations", func(r *http.Request) { r.Header.Add(headerAuthorization, "x") }, 400, CodeInvalidArgument, none},
		{"no date", dropHeader("Date"), 403, CodeAccessDenied, none},
		{"empty x-amz-date", setHeader(headerDate, ""), 403, CodeAccessDenied, none},
		{"before 1970", setHeader(headerDate, "Sun, 01 Jan 1961 00:00:00 GMT"), 403, CodeAccessDenied, none},
		{"behind", setHeader("Date", "Thu, 23 May 2013 23:44:59 GMT"), 403, CodeRequestTimeTooSkewed, none},
		{"ahead", setHeader("Date", "Fri, 24 May 2013 00:15:01 GMT"), 403, CodeRequestTimeTooSkewed, none},
		{"far ahead", setHeader(headerDate, "Fri, 31 Dec 9999 00:00:00 GMT"), 403, CodeRequestTimeTooSkewed, none},
		{"signed chunks", func(r *http.Request) {
			r.Header.Set(headerContentSHA256, streamingSigned)
			signV2(r, "PUT\n\n\n"+testDate+"\nx-amz-content-sha256:"+streamingSigned+"\n/bucket/key")
		}, 400, CodeInvalidRequest, none},
	})
}

func TestV2PresignedRefusals(t *testing.T) {
	const mismatch = CodeSignatureDoesNotMatch
	none := Detail{}
	tests := []refusal{
		{"longer life", setParam(paramExpiresV2, "1369353661"), 403, mismatch, none},
		{"bad expiry", setParam(paramExpiresV2, testDate), 403, CodeAccessDenied, none},
		{"two expiries", addToQuery("Expires=1"), 403, CodeAccessDenied, none},
		{"no signature", replaceInQuery("Signature=", "other="), 403, CodeAccessDenied, none},
		{"session token", addToQuery("x-amz-security-token=t"), 400, CodeInvalidToken, none},
		{"type in the query alone", dropHeader("Content-Type"), 403, mismatch, none},
		{"added x-amz parameter", addToQuery("X-AMZ-Copy-Source=b/k"), 403, mismatch, none},
		{"added x-amz header", setHeader("X-Amz-Copy-Source", "b/k"), 403, mismatch, none},
		{"changed x-amz parameter", setParam("x-amz-acl", "public-read"), 403, mismatch, none},
		{"dropped x-amz parameter", replaceInQuery("x-amz-acl=", "other="), 403, mismatch, none},
		{"overriding header", setHeader("X-Amz-Acl", "public-read"), 403, CodeAccessDenied, none},
		{"parameter in another case", addToQuery("X-Amz-Acl=public-read"), 403, CodeAccessDenied, none},
		{"repeated parameter", addToQuery("x-amz-acl=private"), 403, CodeAccessDenied, none},
		{"swallowed parameter", replaceInQuery("&x-amz-meta-colour=", "%0Ax-amz-meta-colour:"), 400, CodeInvalidArgument, none},
	}
	for _, name := range []string{"acl", "attributes", "legal-hold", "metadataTable", "partNumber",
		"publicAccessBlock", "retention", "uploadId", "versionId", "response-content-type"} {
		tests = append(tests, refusal{"added " + name, addToQuery(name), 403, mismatch, none})
	}
	testRefusals(t, func() *http.Request { return newRequest(http.MethodPut, botocorePut, "", "Content-Type", "text/plain") }, tests)
	testRefusals(t, func() *http.Request { return newRequest(http.MethodGet, botocoreGet, "") }, []refusal{
		{"swallowed version", replaceInQuery("&versionId=", "%26versionId%3D"), 400, CodeInvalidArgument, none},
		{"second version", addToQuery("versionId=v2"), 403, mismatch, none},
	})
}

func TestV2Expiry(t *testing.T) {
	r := newRequest(http.MethodGet, botocoreGet, "")
	for _, age := range []time.Duration{-365 * 24 * time.Hour, time.Minute} {
		if _, err := verifyWith(verifierAt(testTime().Add(age)), r); err != nil {
			t.Errorf("after %v: %v", age, err)
		}
	}
	_, err := verifyWith(verifierAt(testTime().Add(61*time.Second)), r)
	if e := wantError(t, err, 403, CodeAccessDenied); e.Message != "Request has expired" {
		t.Errorf("got the message %q", e.Message)
	}
}

func TestV2HoldsPayloadToSignedHash(t *testing.T) {
	text := "PUT\n\n\n" + testDate + "\nx-amz-content-sha256:" + emptySHA256 + "\n/bucket/key"
	_, err := receive(signV2(newRequest(http.MethodPut, testURL, "other", "Date", testDate, headerContentSHA256, emptySHA256), text))
	_ = wantError(t, err, 400, CodeXAmzContentSHA256Mismatch)
}

func TestV4TellsVersionAndTime(t *testing.T) {
	for _, r := range []*http.Request{
		sign(t, newRequest(http.MethodGet, testURL, ""), emptySHA256),
		presign(t, newRequest(http.MethodGet, testURL, ""), unsignedPayload, 60),
	} {
		got, err := verifyWith(verifierAt(testTime().Add(time.Second)), r)
		if err != nil || got.Version != V4 || !got.Signed.Equal(testTime()) {
			t.Errorf("%s: got %+v, %v", r.URL, got, err)
		}
	}
}

// FuzzV2Query holds that no query which passes asks for something else.
func FuzzV2Query(f *testing.F) {
	good := newRequest(http.MethodGet, botocoreGet, "")
	meaning := func(raw string) string {
		query, _ := ParseQuery(raw)
		kept := url.Values{}
		for name, values := range query {
			if signedInV2(name) || name == paramExpiresV2 || strings.HasPrefix(strings.ToLower(name), amzPrefix) {
				kept[name] = values
			}
		}
		return fmt.Sprintf("%q", kept)
	}
	f.Add(good.URL.RawQuery)
	f.Add(strings.Replace(good.URL.RawQuery, "&versionId=", "%26versionId%3D", 1))
	f.Fuzz(func(t *testing.T, raw string) {
		r := good.Clone(t.Context())
		r.URL.RawQuery = raw
		result, err := verify(r)
		if err != nil {
			checkClientFault(t, err)
		} else if result.Method != Anonymous && meaning(raw) != meaning(good.URL.RawQuery) {
			t.Fatalf("accepted as %+v", result)
		}
	})
}
