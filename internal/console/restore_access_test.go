package console_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"s3gateway/internal/console"
	"s3gateway/internal/history"
)

func (s *site) anonymous(key string) reply {
	s.t.Helper()
	return send(s.t, http.DefaultClient, newRequest(s.t, s.S3URL(), "GET "+objectPath(key), "", nil))
}

func (s *site) setOwnership(ownership string) {
	s.t.Helper()
	s.call(owner, "PUT /site?ownershipControls", "<OwnershipControls><Rule><ObjectOwnership>"+ownership+"</ObjectOwnership></Rule></OwnershipControls>").is(200)
}

func (s *site) publish() { s.call(owner, "POST /api/v1/snapshots", `{"bucket": "site"}`).is(200) }

// restoreSnapshot returns the site to snapshot 1, and checks that the dry run foretold the counts.
func (s *site) restoreSnapshot() (done history.Restore) {
	s.t.Helper()
	var plan history.Restore
	decode := func(route, body string, into *history.Restore) {
		must(s.t, json.Unmarshal([]byte(s.call(owner, "POST /api/v1"+route, body).is(200).body), into))
	}
	decode("/restores", `{"bucket": "site", "snapshot": 1, "dry_run": true}`, &plan)
	decode("/restores", `{"bucket": "site", "snapshot": 1}`, &done)
	eventually(s.t, "the restore ends", func() bool {
		decode("/restores/status", fmt.Sprintf(`{"bucket": "site", "id": %d}`, done.ID), &done)
		return done.Done
	})
	equal(s.t, "the dry run's counts", fmt.Sprint(plan.Restored, plan.Narrowed, len(plan.NarrowedKeys)), fmt.Sprint(done.Restored, done.Narrowed, done.Narrowed))
	return done
}

func TestARestoreOpensNothing(t *testing.T) {
	const public, toStranger = "X-Amz-Acl: public-read", "X-Amz-Grant-Read: id=billing-app"
	byOwner := func(headers ...string) func(*site) { return func(s *site) { s.put("k", "later", headers...) } }
	cases := map[string]struct {
		source           []string
		then             func(*site)
		stranger, anyone int
		narrows          bool
	}{
		"over another user's version": {nil, func(s *site) {
			s.call(owner, "PUT /site?policy", policy(statement("Allow", "billing-app", `"s3:PutObject"`, ""))).is(204)
			s.call(stranger, "PUT /site/k", "later").is(200)
			s.call(owner, "DELETE /site?policy", "").is(204)
		}, 403, 403, true},
		"private over public": {nil, byOwner(public), 403, 403, true},
		"over a public copy of itself": {nil, func(s *site) {
			s.call(owner, "PUT /site/k", "", "X-Amz-Copy-Source: site/k", "X-Amz-Storage-Class: STANDARD_IA", public).is(200)
		}, 403, 403, true},
		"public over private":  {[]string{public}, byOwner(), 403, 403, true},
		"public over public":   {[]string{public}, byOwner(public), 200, 200, false},
		"private over private": {nil, byOwner(), 403, 403, false},
		"part of a grant":      {[]string{"X-Amz-Grant-Full-Control: id=billing-app"}, byOwner(toStranger), 200, 403, true},
		// The result is private, so neither of these stands in its way.
		"while ACLs may not be set": {nil, func(s *site) {
			s.put("k", "later", public)
			s.call(owner, "PUT /site?publicAccessBlock", "<PublicAccessBlockConfiguration><BlockPublicAcls>true</BlockPublicAcls></PublicAccessBlockConfiguration>").is(200)
			s.call(owner, "PUT /site?policy", policy(statement("Deny", "*", `"s3:PutObjectAcl"`, ""))).is(204)
		}, 403, 403, true},
	}
	ways := map[string]func(s *site, id string) (narrowed bool){
		"version": func(s *site, _ string) bool {
			return strings.Contains(s.call(owner, "POST /api/v1/restore", `{"bucket": "site", "key": "k", "version": "1"}`).is(200).body, `"narrowed"`)
		},
		"console": func(s *site, id string) bool {
			v := s.signIn(owner)
			return strings.Contains(v.follow(v.post(about("restore", "k")+"&version="+id)).body, "Access is narrower")
		},
		"snapshot": func(s *site, _ string) bool { return s.restoreSnapshot().Narrowed == 1 },
		"snapshot after a delete": func(s *site, _ string) bool {
			s.call(owner, "DELETE /site/k", "").is(204)
			return s.restoreSnapshot().Narrowed == 1
		},
	}
	for name, c := range cases {
		for way, restore := range ways {
			t.Run(name+"/"+way, func(t *testing.T) {
				t.Parallel()
				s := newSite(t)
				id := s.put("k", "first", c.source...)
				s.publish()
				c.then(s)
				equal(t, "said to narrow", restore(s, id), c.narrows)
				s.call(owner, "POST /api/v1/restores", `{"bucket": "site", "snapshot": 1, "dry_run": true}`).is(200).says(`"unchanged":1`)
				// None of these may change who reads it.
				s.call(owner, "POST /api/v1/archive", `{"bucket": "site", "key": "k", "archived": true}`).is(200)
				s.call(owner, "DELETE /site/k", "").is(204)
				s.call(owner, "POST /api/v1/undelete", `{"bucket": "site", "key": "k"}`).is(200)
				equal(t, "the content", s.call(owner, "GET /site/k", "").is(200).body, "first")
				s.call(stranger, "GET /site/k", "").is(c.stranger)
				s.call(stranger, "GET /site/k?acl", "").is(403)
				s.anonymous("k").is(c.anyone)
			})
		}
	}
}

func TestARestoreWhileACLsAreOff(t *testing.T) {
	s := newSite(t)
	s.put("k", "first")
	s.put("copied", "first")
	s.publish()
	s.put("k", "later", "X-Amz-Acl: public-read")
	s.call(owner, "PUT /site/copied", "", "X-Amz-Copy-Source: site/copied", "X-Amz-Storage-Class: STANDARD_IA", "X-Amz-Acl: public-read").is(200)
	s.setOwnership("BucketOwnerEnforced")
	done := s.restoreSnapshot()
	equal(t, "restored, unchanged and narrowed", fmt.Sprint(done.Restored, done.Unchanged, done.Narrowed), "1 1 0")
	s.setOwnership("ObjectWriter")
	s.anonymous("k").is(403)
}

func TestAWiderSnapshotObeysADeny(t *testing.T) {
	deny := func(action, resource, more string) string {
		return policy(fmt.Sprintf(`{"Effect": "Deny", "Principal": "*", "Action": %q, %s%s}`, action, resource, more))
	}
	const underP, everything = `"Resource": "arn:aws:s3:::site/p/*"`, `"Resource": "arn:aws:s3:::site/*"`
	for name, c := range map[string]struct {
		policy          string
		publish, delete int
	}{
		"holds":           {deny("s3:PutObjectLegalHold", underP, ""), 403, 403},
		"removals":        {deny("s3:DeleteObjectVersion", underP, ""), 200, 403},
		"one key":         {deny("s3:*", `"Resource": "arn:aws:s3:::site/p/k"`, ""), 403, 403},
		"a suffix":        {deny("s3:*", `"Resource": "arn:aws:s3:::site/*/k"`, ""), 403, 403},
		"a tag":           {deny("s3:PutObjectLegalHold", everything, `, "Condition": {"StringEquals": {"s3:ExistingObjectTag/kind": "secret"}}`), 403, 403},
		"a deleted key":   {deny("s3:*", `"Resource": "arn:aws:s3:::site/gone*"`, ""), 200, 200},
		"a later key":     {deny("s3:*", `"Resource": "arn:aws:s3:::site/later*"`, ""), 403, 200},
		"no key":          {deny("s3:*", `"Resource": "arn:aws:s3:::site/q/*"`, ""), 200, 200},
		"another address": {deny("s3:*", underP, `, "Condition": {"IpAddress": {"aws:SourceIp": "192.0.2.0/24"}}`), 200, 200},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t)
			s.put("p/k", "content", "X-Amz-Tagging: kind=secret")
			s.put("gone", "content")
			s.call(owner, "DELETE /site/gone", "").is(204)
			s.publish()
			s.put("later", "content")
			s.call(owner, "PUT /site?policy", c.policy).is(204)
			s.call(owner, "POST /api/v1/snapshots", `{"bucket": "site"}`).is(c.publish)
			s.call(owner, "POST /api/v1/snapshots", `{"bucket": "site", "prefix": "other/"}`).is(200)
			s.call(owner, "POST /api/v1/snapshots/delete", `{"bucket": "site", "number": 1}`).is(c.delete)
		})
	}
}

func TestCommandsListNoViewThatS3WouldNot(t *testing.T) {
	s := newSite(t)
	s.publish()
	s.put("k", "content")
	s.call(owner, "PUT /site?policy", policy(statement("Deny", "*", `"s3:ListBucket"`, ""))).is(204)
	s.call(owner, "GET /site--snap-1", "").is(403)
	s.call(owner, "POST /api/v1/snapshots/diff", `{"bucket": "site", "from": 1}`).is(403)
	s.call(owner, "POST /api/v1/restores", `{"bucket": "site", "snapshot": 1, "dry_run": true}`).is(403)
}

func TestNoPageFailsOnTheNameOfAView(t *testing.T) {
	s := newSite(t)
	s.put("ok", "content")
	s.publish()
	v := s.signIn(owner)
	v.get("/buckets/site--snap-1/object?key=ok").is(404).says("is a view")
	for _, route := range console.Routes() {
		page, isPage := strings.CutPrefix(route, "GET /buckets/{bucket}")
		for _, query := range []string{"?key=ok", "?key=ok&snapshot=1"} {
			if isPage && v.get("/buckets/site--snap-1"+page+query).status >= 500 {
				t.Errorf("%s%s fails", route, query)
			}
		}
	}
}

func TestTheConsoleSaysWhatATierDestroys(t *testing.T) {
	s := newSite(t)
	first := s.put("k", "one")
	s.publish()
	second := s.put("k", "two")
	s.put("k", "three")
	v := s.signIn(owner)
	v.follow(v.post(about("pin", "k") + "&version=" + second))
	s.call(root, "POST /api/v1/tiers/assign", `{"tier": "free", "bucket": "site"}`).is(200)
	v.post(about("unpin", "k")+"&version="+second).says("At once, rules and tiers destroy 1 version", "version 2 of")
	v.post("/buckets/site/snapshots/delete?number=1").says("At the next write or prune, rules and tiers destroy 1 version", "version 1 of")
	question := v.post(about("restore", "k")+"&version="+first).says("At once, rules and tiers destroy 1 version", "version 3 of")
	s.holds("k", "three")
	v.confirm(question)
	s.holds("k", "one")
}
