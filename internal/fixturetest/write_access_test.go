package fixturetest

import (
	"fmt"
	"net/http"
	"time"
)

const (
	alice         accessKey = "TESTALICE"
	aliceReadOnly accessKey = "TESTALICEREADONLY"
	aliceNoDelete accessKey = "TESTALICENODELETE"
	bob           accessKey = "TESTBOB"
	carol         accessKey = "TESTCAROL"
)

func (a *author) writeUsers() {
	add := func(route string, key accessKey, fields string) {
		a.change(post(api+route, fmt.Sprintf(`{"access_key":%q,"secret_key":%q,%s}`, key, key.secret(), fields)))
	}
	add("/users", alice, `"user":"alice","email":"alice@example.com"`)
	add("/keys", aliceReadOnly, `"user":"alice","mode":"read-only"`)
	add("/keys", aliceNoDelete, `"user":"alice","mode":"no-delete","source":"backup"`)
	add("/users", bob, `"user":"bob","email":"bob@example.com"`)
	add("/users", carol, `"user":"carol"`)
	a.change(post(api+"/users/remove", `{"user":"carol"}`))
	a.ask(http.StatusForbidden, get("/").as(carol))
	// A removed user's name stays taken.
	a.askRefused(post(api+"/users", `{"user":"carol"}`))
}

func (a *author) writeAccess() {
	const group = `uri="http://acs.amazonaws.com/groups/`
	a.change(put("/alices", "", headers{"X-Amz-Object-Ownership": "BucketOwnerPreferred"}).as(alice))
	a.change(put("/alices?publicAccessBlock", publicAccessBlock(false, false, false, false), nil).as(alice))
	a.change(put("/alices?acl", "", headers{
		"X-Amz-Grant-Full-Control": `emailAddress="alice@example.com"`, "X-Amz-Grant-Read": `emailAddress="bob@example.com"`,
		"X-Amz-Grant-Write": group + `s3/LogDelivery"`, "X-Amz-Grant-Read-Acp": group + `global/AuthenticatedUsers"`,
		"X-Amz-Grant-Write-Acp": `emailAddress="bob@example.com"`,
	}).as(alice))
	a.change(put("/alices?policy", `{"Version":"2012-10-17","Statement":[{"Sid":"open","Effect":"Allow","Principal":"*",`+
		`"Action":"s3:GetObject","Resource":"arn:aws:s3:::alices/by-policy"}]}`, nil).as(alice))
	a.change(put("/alices?cors", corsRules, nil).as(alice))
	a.store(put("/alices/private", "for alice", nil).as(aliceNoDelete))
	a.store(put("/alices/by-policy", "for all, by the policy", nil).as(alice))
	a.store(put("/alices/by-acl", "for all, by its ACL", headers{"X-Amz-Acl": "public-read"}).as(alice))
	a.store(put("/alices/for-bob", "for bob", headers{"X-Amz-Grant-Read": `emailAddress="bob@example.com"`}).as(alice))

	for _, key := range []accessKey{alice, aliceReadOnly, aliceNoDelete} {
		a.askContent(get("/alices/private").as(key))
	}
	a.askContent(get("/alices/by-policy").as(anonymous))
	a.askContent(get("/alices/by-acl").as(anonymous))
	a.askContent(get("/alices/for-bob").as(bob))
	a.ask(http.StatusOK, get("/").as(alice), get("/alices?list-type=2").as(bob), get("/alices/by-acl?acl"), get("/alices/for-bob?acl"),
		request{As: anonymous, Method: http.MethodOptions, Target: "/alices/by-acl", Headers: headers{"Origin": "https://example.com", "Access-Control-Request-Method": "PUT"}})
	a.ask(http.StatusForbidden, get("/alices/private").as(bob), get("/alices/for-bob").as(anonymous),
		put("/alices/new", "refused", nil).as(aliceReadOnly), remove("/alices/private").as(aliceNoDelete))

	// Each flag is set somewhere, and no two are set in the same buckets.
	a.change(put("/attributes?publicAccessBlock", publicAccessBlock(true, true, false, false), nil))
	a.change(put("/encrypted?publicAccessBlock", publicAccessBlock(true, false, true, false), nil))
	a.change(put("/format-1?publicAccessBlock", publicAccessBlock(false, false, false, true), nil))
}

const corsRules = `<CORSConfiguration><CORSRule><ID>site</ID><AllowedOrigin>https://example.com</AllowedOrigin><AllowedMethod>PUT</AllowedMethod>
	<AllowedHeader>x-test-*</AllowedHeader><ExposeHeader>ETag</ExposeHeader><MaxAgeSeconds>90</MaxAgeSeconds></CORSRule></CORSConfiguration>`

func publicAccessBlock(blockACLs, ignoreACLs, blockPolicy, restrict bool) string {
	return fmt.Sprintf(`<PublicAccessBlockConfiguration><BlockPublicAcls>%t</BlockPublicAcls><IgnorePublicAcls>%t</IgnorePublicAcls>
		<BlockPublicPolicy>%t</BlockPublicPolicy><RestrictPublicBuckets>%t</RestrictPublicBuckets></PublicAccessBlockConfiguration>`,
		blockACLs, ignoreACLs, blockPolicy, restrict)
}

func (a *author) writeLocks() {
	a.change(put("/locked", "", headers{"X-Amz-Bucket-Object-Lock-Enabled": "true"}))
	held := a.store(put("/locked/held", "under a legal hold", headers{"X-Amz-Object-Lock-Legal-Hold": "ON"}))
	a.store(put("/locked/released", "no longer held", headers{"X-Amz-Object-Lock-Legal-Hold": "OFF"}))
	compliant := a.store(put("/locked/compliance", "in compliance mode", headers{
		"X-Amz-Object-Lock-Mode": "COMPLIANCE", "X-Amz-Object-Lock-Retain-Until-Date": a.clock.Now().AddDate(5, 0, 0).Format(time.RFC3339),
	}))
	a.change(put("/locked?object-lock", defaultRetention("<Mode>GOVERNANCE</Mode><Days>30</Days>"), nil))
	governed := a.store(put("/locked/governance", "locked by default", nil))
	a.ask(http.StatusForbidden, remove(held), remove(compliant), remove(governed))
}

func defaultRetention(fields string) string {
	return "<ObjectLockConfiguration><ObjectLockEnabled>Enabled</ObjectLockEnabled><Rule><DefaultRetention>" +
		fields + "</DefaultRetention></Rule></ObjectLockConfiguration>"
}
