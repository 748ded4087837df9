package cors

import (
	"net/http"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestMatchOrigin(t *testing.T) {
	for _, test := range []struct {
		allowed, origin string
		want            bool
	}{
		{"https://a.example", "https://a.example", true},
		{"https://a.example", "https://a.example:8443", false},
		{"https://a.example", "http://a.example", false},
		{"*tail", "a.tail", true},
		{"*tail", "a.tail.b", false},
		{"head*", "head", true},
		{"head*", "a.head", false},
		{"head*tail", "headtail", true},
		{"head*tail", "head12tail", true},
		{"head*tail", "0head12tail", false},
		{"ab*ba", "aba", false},
		{"a?c", "abc", false},
		{"*", "null", true},
		{"*", "", false},
		{"", "", false},
	} {
		config := &Config{Rules: []Rule{{AllowedOrigins: []string{test.allowed}, AllowedMethods: []string{"GET"}}}}
		if _, got := config.Match(test.origin, "GET", nil); got != test.want {
			t.Errorf("%q against %q = %v, want %v", test.origin, test.allowed, got, test.want)
		}
	}
}

func TestMatchHeaders(t *testing.T) {
	const site = "https://app.example"
	vary := []string{"Origin, Access-Control-Request-Headers, Access-Control-Request-Method"}
	config := &Config{Rules: []Rule{
		{
			AllowedOrigins: []string{"https://other", "https://*.example"},
			AllowedMethods: []string{"GET", "PUT"},
			AllowedHeaders: []string{"Content-Type", "x-AMZ-*"},
			ExposeHeaders:  []string{"ETag", "x-amz-version-id"},
			MaxAgeSeconds:  new(int32(0)),
		},
		{AllowedOrigins: []string{"*"}, AllowedMethods: []string{"GET"}, AllowedHeaders: []string{"range"}},
		{AllowedOrigins: []string{"*"}, AllowedMethods: []string{"HEAD"}},
	}}
	first := http.Header{
		"Access-Control-Allow-Origin":      {site},
		"Access-Control-Allow-Credentials": {"true"},
		"Access-Control-Allow-Methods":     {"GET, PUT"},
		"Access-Control-Expose-Headers":    {"ETag, x-amz-version-id"},
		"Access-Control-Max-Age":           {"0"},
		"Vary":                             vary,
	}
	second := http.Header{"Access-Control-Allow-Origin": {"*"}, "Access-Control-Allow-Methods": {"GET"}, "Vary": vary}
	allowing := func(header http.Header, names string) http.Header {
		header = header.Clone()
		header.Set("Access-Control-Allow-Headers", names)
		return header
	}
	for name, test := range map[string]struct {
		origin, method string
		headers        []string
		want           http.Header
	}{
		"first rule wins":        {site, "GET", nil, first},
		"empty list of headers":  {site, "PUT", []string{""}, first},
		"headers in any case":    {site, "PUT", []string{"X-Amz-Acl", " content-type"}, allowing(first, "x-amz-acl, content-type")},
		"origin picks the rule":  {"http://elsewhere", "GET", nil, second},
		"header picks the rule":  {site, "GET", []string{"Range"}, allowing(second, "range")},
		"rules do not combine":   {site, "GET", []string{"range", "content-type"}, nil},
		"method not allowed":     {site, "DELETE", nil, nil},
		"no headers are allowed": {site, "HEAD", []string{"x-amz-acl"}, nil},
	} {
		got, ok := config.Match(test.origin, test.method, test.headers)
		if diff := cmp.Diff(test.want, got); diff != "" || ok != (test.want != nil) {
			t.Errorf("%s: matched %v; headers: %s", name, ok, diff)
		}
	}
}

func TestNilConfigMatchesNothing(t *testing.T) {
	if header, ok := (*Config)(nil).Match("https://a.example", "GET", nil); ok || header != nil {
		t.Errorf("Match = %v, %v", header, ok)
	}
}
