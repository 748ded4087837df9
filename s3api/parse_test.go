package s3api

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"s3gateway/meta"
)

func TestSelectRange(t *testing.T) {
	const whole, unsatisfiable = "whole", "unsatisfiable"
	for _, c := range []struct {
		header string
		size   int64
		want   string
	}{
		{"bytes=0-0", 10, "bytes 0-0/10"},
		{"bytes=3-", 10, "bytes 3-9/10"},
		{"bytes=3-99999999999999999999999", 10, "bytes 3-9/10"},
		{"bytes=-4", 10, "bytes 6-9/10"},
		{"bytes=-40", 10, "bytes 0-9/10"},
		{"bytes=10-", 10, unsatisfiable},
		{"bytes=99999999999999999999999-", 10, unsatisfiable},
		{"bytes=-0", 10, unsatisfiable},
		{"bytes=0-", 0, unsatisfiable},
		{"bytes=-1", 0, whole},
		{"", 10, whole},
		{"bytes=-", 10, whole},
		{"bytes=5-4", 10, whole},
		{"bytes=+1-4", 10, whole},
		{"bytes=0-1,4-5", 10, whole},
		{"lines=0-1", 10, whole},
	} {
		s, ok := selectRange(c.header, c.size)
		got := s.contentRange(c.size)
		if !ok {
			got = unsatisfiable
		} else if !s.partial && s.Length == c.size {
			got = whole
		}
		if got != c.want {
			t.Errorf("%q of %d bytes is %s, want %s", c.header, c.size, got, c.want)
		}
	}
}

func FuzzSelectRange(f *testing.F) {
	f.Add("bytes=1-5", uint32(4))
	f.Fuzz(func(t *testing.T, header string, size uint32) {
		if s, ok := selectRange(header, int64(size)); ok && (s.Offset < 0 || s.Length < 0 || s.Offset+s.Length > int64(size)) {
			t.Errorf("%q selects %+v of %d bytes", header, s, size)
		}
	})
}

func TestViewNamesAreReserved(t *testing.T) {
	for name, allowed := range map[meta.BucketName]bool{
		"p--snap-3": false, "p--snap-latest": false, "p--at-20261218t120000z": false, "a--b--snap-10": false,
		"p--snap-shots": true, "p--at-home": true, "p-snap-3": true, "p--snap-3--x": true,
	} {
		if err := checkBucketName(name); (err == nil) != allowed {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestEachRequestMatchesAtMostOneRoute(t *testing.T) {
	routes := new(handler).routes()
	parameters := []string{"", "versionId", "partNumber", "acl", "tomorrow"}
	for _, rt := range routes {
		parameters = append(parameters, rt.selector)
	}
	for _, rt := range routes {
		for _, extra := range parameters {
			query, _ := url.ParseQuery(rt.selector + "&" + extra)
			r := &request{Request: &http.Request{Method: rt.method, Header: http.Header{}}, level: rt.level, query: query}
			if rt.copies {
				r.Header.Set("X-Amz-Copy-Source", "b/k")
			}
			var matched []string
			for _, other := range routes {
				if other.matches(r) {
					matched = append(matched, other.name)
				}
			}
			reads := rt.method == http.MethodGet || rt.method == http.MethodHead
			switch got := strings.Join(matched, " "); {
			case len(matched) > 1,
				(extra == "" || extra == "tomorrow" && reads) && got != rt.name,
				extra == "tomorrow" && !reads && got != "":
				t.Errorf("%s with %q matches %q", rt.name, extra, got)
			}
		}
	}
}
