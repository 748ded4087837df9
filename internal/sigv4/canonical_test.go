package sigv4

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/aws/smithy-go/encoding/httpbinding"
	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"
)

func TestCanonicalTargets(t *testing.T) {
	for _, test := range []struct{ wire, path, query string }{
		{"/b/a//b", "/b/a//b", ""},
		{"/b/a/../b/./", "/b/a/../b/./", ""},
		{"//a", "//a", ""},
		{"/b/a+b=(c)", "/b/a%2Bb%3D%28c%29", ""},
		{"/b/%7e%c3%a9%2F%41", "/b/~%C3%A9/A", ""},
		{"/b/100%25%20%ff", "/b/100%25%20%FF", ""},
		{"/b?uploads", "/b", "uploads="},
		{"/b?prefix=a+b;c/%2b", "/b", "prefix=a%20b%3Bc%2F%2B"},
		{"/b?a-b=1&a=2&a=1&B=", "/b", "B=&a=1&a=2&a-b=1"},
		{"/b?a=z&a=%C3%A9&a=1&a=:", "/b", "a=%3A&a=%C3%A9&a=1&a=z"},
	} {
		r := newRequest(http.MethodGet, "http://s3.test"+test.wire, "", headerDate, testTimestamp, headerContentSHA256, emptySHA256)
		signCanonical(r, "GET\n"+test.path+"\n"+test.query+"\nhost:s3.test\nx-amz-date:"+testTimestamp+"\n\nhost;x-amz-date\n"+emptySHA256)
		if _, err := verify(r); err != nil {
			t.Errorf("%s: %#v", test.wire, err)
		}
	}
}

func TestCanonicalHeaders(t *testing.T) {
	for _, test := range []struct {
		name, signed string
		edit         edit
	}{
		{"a", "x y z", setHeader("A", "  x   y z ")},
		{"a", "x y", setHeader("A", "x \ty")},
		{"a", "x \ty", setHeader("A", "x  \ty")},
		{"a", "2,1", func(r *http.Request) { r.Header["A"] = []string{"2 ", " 1"} }},
		{"a_b-1c", "", setHeader("a_b-1c", "")},
		{"a_b-1c", "é", setHeader("a_b-1c", "é")},
		{"content-length", "0", func(r *http.Request) { r.ContentLength = 0 }},
		{"expect", "100-Continue", setHeader("Expect", "100-Continue")},
		{"expect", "100-continue", dropHeader("Expect")},
		{"trailer", "a,b", func(r *http.Request) { r.Trailer = http.Header{"B": nil, "A": nil} }},
		{"transfer-encoding", "chunked", func(r *http.Request) { r.TransferEncoding = []string{"chunked"} }},
	} {
		r := newRequest(http.MethodPut, testURL, "", headerDate, testTimestamp, headerContentSHA256, emptySHA256)
		test.edit(r)
		lines, names := test.name+":"+test.signed+"\nhost:s3.test", test.name+";host"
		if test.name > "host" {
			lines, names = "host:s3.test\n"+test.name+":"+test.signed, "host;"+test.name
		}
		signCanonical(r, "PUT\n/bucket/key\n\n"+lines+"\nx-amz-date:"+testTimestamp+"\n\n"+names+";x-amz-date\n"+emptySHA256)
		if _, err := verify(r); err != nil {
			t.Errorf("%s: %q: %#v", test.name, test.signed, err)
		}
	}
}

func TestDateHeader(t *testing.T) {
	for _, date := range []string{testTimestamp, "Fri, 24 May 2013 00:00:00 GMT", "Fri, 24 May 2013 00:00:00 -0000"} {
		r := newRequest(http.MethodGet, testURL, "", "Date", date, headerContentSHA256, emptySHA256)
		signCanonical(r, "GET\n/bucket/key\n\ndate:"+date+"\nhost:s3.test\n\ndate;host\n"+emptySHA256)
		if _, err := verify(r); err != nil {
			t.Errorf("%s: %v", date, err)
		}
	}
}

func TestHeadersThatNeedNoSignature(t *testing.T) {
	r := presign(t, newRequest(http.MethodGet, testURL, ""), unsignedPayload, 60)
	for _, name := range []string{"X-Amzn-Trace-Id", "Amz-Sdk-Request", "Content-Type", headerContentSHA256} {
		r.Header.Set(name, emptySHA256)
		if _, err := verify(r); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestAgreesWithSDKSigner(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		path := httpbinding.EscapePath("/bucket/"+rapid.String().Draw(rt, "key"), false)
		query := url.Values{}
		for name, value := range rapid.MapOf(rapid.StringMatching(`[a-z][a-zA-Z-]{0,5}`), rapid.String()).Draw(rt, "query") {
			query.Set(name, value)
		}
		r := newRequest(http.MethodGet, "http://s3.test:9000"+path+"?"+query.Encode(), "")
		for _, value := range rapid.SliceOf(rapid.StringMatching(`[ \ta-c,é]*`)).Draw(rt, "metadata") {
			r.Header.Add("X-Amz-Meta-A", value)
		}
		if rapid.Bool().Draw(rt, "presigned") {
			presign(t, r, unsignedPayload, 60)
		} else {
			sign(t, r, emptySHA256)
		}
		if result, err := verify(r); err != nil || result.AccessKey != testKey {
			rt.Fatalf("got %+v, %#v", result, err)
		}
	})
}

func TestCompareEscaped(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		text := rapid.StringMatching(`[a%:é~-]{0,4}`)
		a, b := text.Draw(t, "a"), text.Draw(t, "b")
		if got, want := compareEscaped(a, b), strings.Compare(url.QueryEscape(a), url.QueryEscape(b)); got != want {
			t.Fatalf("got %d, want %d", got, want)
		}
	})
}

func TestParseQuery(t *testing.T) {
	got, err := ParseQuery("a=1;b=2&c&&d=x+y%3B&a=3")
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(url.Values{"a": {"1;b=2", "3"}, "c": {""}, "d": {"x y;"}}, got); diff != "" {
		t.Error(diff)
	}
}
