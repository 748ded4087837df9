package policy

import (
	"slices"
	"strings"
	"testing"
)

const (
	testBucket = "photos"

	allow      = `"Effect":"Allow"`
	deny       = `"Effect":"Deny"`
	everyone   = `"Principal":"*"`
	anyAction  = `"Action":"s3:*"`
	everything = `"Resource":["arn:aws:s3:::photos","arn:aws:s3:::photos/*"]`
)

type keyValues map[Key][]string

func (c keyValues) Values(key Key) ([]string, bool) {
	values, present := c[key]
	return values, present
}

func object(members ...string) string { return "{" + strings.Join(members, ",") + "}" }

func document(statements ...string) string {
	return `{"Version":"2012-10-17","Statement":[` + strings.Join(statements, ",") + `]}`
}

// allowIf is a statement that allows everything under the given operators.
func allowIf(operators string) string {
	return object(allow, everyone, anyAction, everything, `"Condition":{`+operators+`}`)
}

func mustParse(t *testing.T, text string) *Policy {
	t.Helper()
	p, err := Parse([]byte(text), testBucket)
	if err != nil {
		t.Fatalf("Parse(%s): %v", text, err)
	}
	return p
}

func get(user, key string, ctx Context) Request {
	return Request{User: user, Action: "s3:GetObject", Bucket: testBucket, Key: key, Context: ctx}
}

func TestNilPolicy(t *testing.T) {
	var p *Policy
	if effect := p.Evaluate(get("ann", "a", nil)); effect != Unmentioned || p.Public() || p.Users() != nil {
		t.Errorf("effect %d, public %v, users %v", effect, p.Public(), p.Users())
	}
}

func TestDenyWinsInAnyOrder(t *testing.T) {
	allowing := object(allow, everyone, anyAction, `"Resource":"arn:aws:s3:::photos/a*"`)
	denying := object(deny, everyone, anyAction, `"Resource":"arn:aws:s3:::photos/*z"`)
	for _, text := range []string{document(allowing, denying), document(denying, allowing), document(allowing, allowing, denying)} {
		for key, want := range map[string]Effect{"a": Allow, "az": Deny, "z": Deny, "m": Unmentioned} {
			if got := mustParse(t, text).Evaluate(get("", key, nil)); got != want {
				t.Errorf("%q under %s = %d, want %d", key, text, got, want)
			}
		}
	}
}

func TestPrincipals(t *testing.T) {
	callers := []string{"", "ann", "b.o_b-1@x", "root"}
	for _, test := range []struct {
		field          string
		covered, named []string
	}{
		{everyone, callers, nil},
		{`"Principal":{"AWS":"*"}`, callers, nil},
		{`"Principal":{"AWS":["ann","*"]}`, callers, []string{"ann"}},
		{`"Principal":{"AWS":"ann"}`, []string{"ann"}, []string{"ann"}},
		{`"Principal":{"AWS":"Ann"}`, nil, []string{"Ann"}},
		{`"Principal":{"AWS":"arn:aws:iam::ann:root"}`, []string{"ann"}, []string{"ann"}},
		{`"Principal":{"AWS":"arn:aws:iam:::user/root"}`, []string{"root"}, []string{"root"}},
		{`"Principal":{"AWS":"arn:aws:iam::root:user/ann"}`, []string{"ann"}, []string{"ann"}},
		{`"Principal":{"CanonicalUser":["b.o_b-1@x","ann"],"AWS":"ann"}`, callers[1:3], callers[1:3]},
		{`"NotPrincipal":{"AWS":["root","ann"]}`, []string{"", "b.o_b-1@x"}, []string{"ann", "root"}},
		{`"NotPrincipal":"*"`, nil, nil},
	} {
		p := mustParse(t, document(object(deny, test.field, anyAction, everything)))
		for _, user := range callers {
			if got := p.Evaluate(get(user, "a", nil)) == Deny; got != slices.Contains(test.covered, user) {
				t.Errorf("%s covers %q = %v", test.field, user, got)
			}
		}
		if got := p.Users(); !slices.Equal(got, test.named) {
			t.Errorf("%s names %q, want %q", test.field, got, test.named)
		}
	}
}

func TestActions(t *testing.T) {
	for _, test := range []struct {
		field  string
		action Action
		want   Effect
	}{
		{`"Action":"*"`, "s3:PutObject", Allow},
		{anyAction, "s3:NotInTheCatalogue", Allow},
		{`"Action":"S3:getOBJECT"`, "s3:GetObject", Allow},
		{`"Action":"s3:GetObject"`, "s3:GetObjectAcl", Unmentioned},
		{`"Action":"s3:*acl"`, "s3:GetObjectAcl", Allow},
		{`"Action":"s3:???Object"`, "s3:PutObject", Allow},
		{`"Action":"s3:???Object"`, "s3:DeleteObject", Unmentioned},
		{`"Action":["s3:ReplicateObject","s3:ListAllMyBuckets","s3:PutBucketCors"]`, "s3:PutBucketCORS", Allow},
		{`"NotAction":["s3:Put*","s3:Delete*"]`, "s3:DeleteObject", Unmentioned},
		{`"NotAction":["s3:Put*","s3:Delete*"]`, "s3:GetObject", Allow},
	} {
		p := mustParse(t, document(object(allow, everyone, test.field, everything)))
		if got := p.Evaluate(Request{Action: test.action, Bucket: testBucket}); got != test.want {
			t.Errorf("%s for %s = %d, want %d", test.field, test.action, got, test.want)
		}
	}
}

func TestResources(t *testing.T) {
	ctx := keyValues{KeyUsername: {"ann"}, KeyReferer: {"*"}, KeyExistingObjectTag + "Team": {"red"}}
	for _, test := range []struct {
		path, key string
		matches   bool
	}{
		{"photos", "", true},
		{"photos", "a", false},
		{"photos/", "", false},
		{"photos/*", "", false},
		{"photos/*", "a/b:c", true},
		{"photos*", "", true},
		{"photos*", "a", true},
		{"ph?tos", "", true},
		{"photos?a", "a", true},
		{"*", "", true},
		{"*/*", "", false},
		{"*/*", "a", true},
		{"photos/A", "a", false},
		{"photos/?.jpg", "é.jpg", true},
		{"photos/${aws:username}/*", "ann/a", true},
		{"photos/${AWS:UserName}/*", "bob/a", false},
		{"${aws:username}/*", "a", false},
		{"photos/${aws:userid}*", "a", false},
		{"photos/${aws:userid, 'guest'}/*", "guest/a", true},
		{"photos/${aws:userid,''}a", "a", true},
		{"photos/${aws:username, 'guest'}/*", "guest/a", false},
		{"photos/${s3:ExistingObjectTag/Team}", "red", true},
		{"photos/${aws:Referer}", "a", false},
		{"photos/${aws:Referer}", "*", true},
		{"photos/${*}${?}${$}{a}$", "*?${a}$", true},
		{"photos/${*}", "a", false},
		{"photos/${?}", "a", false},
	} {
		for field, want := range map[string]bool{"Resource": test.matches, "NotResource": !test.matches} {
			p := mustParse(t, document(object(allow, everyone, anyAction, `"`+field+`":"arn:aws:s3:::`+test.path+`"`)))
			if got := p.Evaluate(get("ann", test.key, ctx)) == Allow; got != want {
				t.Errorf("%s %s covers %q = %v, want %v", field, test.path, test.key, got, want)
			}
		}
	}
}

func TestVariablesAreTextInTheFirstVersion(t *testing.T) {
	ctx := keyValues{KeyUsername: {"ann"}}
	body := `"Statement":` + object(allow, everyone, anyAction, `"Resource":"arn:aws:s3:::photos/${aws:username}"`)
	for _, text := range []string{object(body), object(`"Version":"2008-10-17"`, body)} {
		for key, want := range map[string]Effect{"ann": Unmentioned, "${aws:username}": Allow} {
			if got := mustParse(t, text).Evaluate(get("ann", key, ctx)); got != want {
				t.Errorf("%q under %s = %d, want %d", key, text, got, want)
			}
		}
	}
}

type recorder struct{ asked []Key }

func (r *recorder) Values(key Key) ([]string, bool) {
	r.asked = append(r.asked, key)
	return nil, false
}

func TestContextIsAskedOnlyForStatementsThatApply(t *testing.T) {
	p := mustParse(t, document(
		object(deny, everyone, `"Action":"s3:PutObject"`, everything, `"Condition":{"Null":{"s3:x-amz-acl":true}}`),
		allowIf(`"Null":{"S3:EXISTINGOBJECTTAG/Team/A":true}`),
		allowIf(`"Null":{"aws:Referer":true}`),
	))
	var ctx recorder
	p.Evaluate(get("", "a", &ctx))
	if want := []Key{KeyExistingObjectTag + "Team/A"}; !slices.Equal(ctx.asked, want) {
		t.Errorf("asked for %q, want %q", ctx.asked, want)
	}
}

func TestEvaluateAllocatesOnlyThePath(t *testing.T) {
	p := mustParse(t, document(allowIf(`"IpAddress":{"aws:SourceIp":"10.0.0.0/8"},"Bool":{"aws:SecureTransport":true},
		"StringLike":{"s3:prefix":"home/${aws:username}/*"},"NumericLessThan":{"s3:max-keys":10},
		"DateLessThan":{"aws:CurrentTime":"2030-01-01"},"ArnLike":{"aws:PrincipalArn":"arn:aws:iam::*:root"}`)))
	request := get("ann", strings.Repeat("k", 100), keyValues{
		KeySourceIP: {"10.1.2.3"}, KeySecureTransport: {"true"}, KeyPrefix: {"home/ann/a"}, KeyUsername: {"ann"},
		KeyMaxKeys: {"5"}, KeyCurrentTime: {"2026-01-01T00:00:00Z"}, KeyPrincipalARN: {"arn:aws:iam::ann:root"},
	})
	var effect Effect
	if allocations := testing.AllocsPerRun(10, func() { effect = p.Evaluate(request) }); allocations > 1 || effect != Allow {
		t.Errorf("effect %d after %v allocations, want Allow after at most 1", effect, allocations)
	}
}
