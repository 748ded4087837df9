package server_test

import (
	"fmt"
	"strings"
	"testing"
)

func TestEventsSayWhoAndFromWhere(t *testing.T) {
	s := newStockedSite(t)
	s.addKey("/keys", "alice", "labelled", `, "source": "agent"`)
	last := func(want string) {
		t.Helper()
		s.mentions(s.want(200, owner, "POST /api/v1/history", `{"bucket": "files", "limit": 1}`), want)
	}
	last(`"user":"alice","auth":"header-v4","access_key_prefix":"al","source":"unknown"`)
	if got := s.want(200, owner, "PUT /files/k", "", "X-Request-Source: web").header.Get("X-Gateway-Version-Number"); got != "2" {
		t.Errorf("the version number is %q", got)
	}
	last(`"source":"web"`)
	s.want(200, "labelled", "PUT /files/k", "", "X-Request-Source: web")
	last(`"source":"agent"`)
	s.want(200, owner, "PUT /files/k", "", "X-Request-Source: <not a token>")
	last(`"source":"unknown"`)
	s.want(204, anonymous, "POST /files", form(owner), "Content-Type: multipart/form-data; boundary=b")
	last(`"user":"alice","auth":"form-v2"`)
	s.want(403, owner, "POST /api/v1/history", `{"user": "alice"}`)
}

func TestViews(t *testing.T) {
	s := newStockedSite(t)
	s.want(409, owner, "POST /api/v1/snapshots", `{"bucket": "files"}`)
	s.want(200, owner, "PUT /files?versioning", fmt.Sprintf(versioningBody, "Enabled"))
	s.want(200, owner, "PUT /files/own", "", "Cache-Control: no-store")
	s.want(200, owner, "POST /api/v1/snapshots", `{"bucket": "files"}`)
	s.want(200, owner, "PUT /files/k", "new")
	s.want(200, owner, "PUT /files/later", "")
	caching := func(who caller, path, want string) {
		t.Helper()
		if got := s.want(200, who, "HEAD "+path, "").header.Get("Cache-Control"); got != want {
			t.Errorf("%s has Cache-Control %q, want %q", path, got, want)
		}
	}
	for _, view := range []string{"/files--snap-1", "/files--snap-latest"} {
		s.mentions(s.want(200, owner, "GET "+view+"/k", ""), "old")
		s.want(404, owner, "GET "+view+"/later", "")
		for _, listing := range []string{"", "?list-type=2", "?versions"} {
			if body := s.want(200, owner, "GET "+view+listing, "").body; strings.Count(body, "<Key>") != 2 {
				t.Errorf("%s%s lists %s", view, listing, body)
			}
		}
		for _, write := range []string{"PUT /k", "DELETE /k", "DELETE ?", "POST /k?uploads", "POST ?delete", "PUT /k?tagging", "PUT ?policy"} {
			s.mentions(s.want(403, owner, strings.Replace(write, " ", " "+view, 1), ""), "read-only")
		}
	}
	caching(owner, "/files--snap-1/k", "max-age=31536000, immutable")
	caching(owner, "/files--snap-1/own", "no-store")
	caching(owner, "/files--snap-latest/k", "")
	for _, absent := range []string{"snap-2", "snap-0", "snap-99999999999999999999", "at-20261399t000000z"} {
		s.want(404, owner, "GET /files--"+absent, "")
	}
	s.want(404, owner, "GET /files--at-20000101t000000z/k", "")
	s.want(404, owner, "GET /files--at-00010101t000000z/k", "")
	s.want(403, owner, "DELETE /files/k?versionId=null", "")

	// The right to read the present is not one to read the past.
	s.want(200, stranger, "PUT /mine", "")
	for action, status := range map[string]int{"s3:GetObject": 403, "s3:GetObjectVersion": 200} {
		s.want(204, owner, "PUT /files?policy", statement("files", "Allow", bob, action, ""))
		s.want(status, stranger, "GET /files--snap-1/k", "")
		s.want(status, stranger, "PUT /mine/k", "", "X-Amz-Copy-Source: files--snap-1/k")
	}
	for action, status := range map[string]int{"s3:ListBucket": 403, "s3:ListBucketVersions": 200} {
		s.want(204, owner, "PUT /files?policy", statement("files", "Allow", bob, action, ""))
		s.want(status, stranger, "GET /files--snap-1", "")
	}
	s.want(204, owner, "PUT /files?policy", statement("files", "Allow", `"*"`, "s3:GetObjectVersion", ""))
	caching(anonymous, "/files--snap-1/k", "public, max-age=31536000, immutable")
	s.want(200, owner, "PUT /files/k", "", "X-Amz-Copy-Source: files--snap-1/k")
	s.mentions(s.want(200, owner, "GET /files/k", ""), "old")
}
