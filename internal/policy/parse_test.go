package policy

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"
)

func wantRefusal(t *testing.T, text string, fragments ...string) {
	t.Helper()
	p, err := Parse([]byte(text), testBucket)
	for _, fragment := range fragments {
		if p != nil || err == nil || !strings.Contains(err.Error(), fragment) {
			t.Errorf("Parse(%.400s): error %v, want one with %q", text, err, fragment)
		}
	}
}

func TestParseAccepts(t *testing.T) {
	plain := document(allowIf(``))
	for name, text := range map[string]string{
		"byte order mark": "\uFEFF" + plain,
		"largest":         plain + strings.Repeat(" ", maxSize-len(plain)),
		"lone statement":  object(`"Id":"x"`, `"Statement":`+object(`"Sid":"Any text"`, allow, everyone, anyAction, `"Resource":"*"`)),
	} {
		if got := mustParse(t, text).Evaluate(get("", "a", nil)); got != Allow {
			t.Errorf("%s: effect %d, want Allow", name, got)
		}
	}
}

func TestParseRefusesDocuments(t *testing.T) {
	plain := document(allowIf(``))
	body := `"Statement":` + allowIf(``)
	for _, test := range [][2]string{
		{"", "cannot be read as JSON"},
		{plain[:len(plain)-1], "cannot be read as JSON"},
		{plain + "{}", "cannot be read as JSON"},
		{strings.Repeat("[", 100) + strings.Repeat("]", 100), "nested too deeply"},
		{plain + strings.Repeat(" ", maxSize+1-len(plain)), "larger than 20 KiB"},
		{object("\"Id\":\"\xff\"", body), "not valid UTF-8"},
		{"[]", "the policy must be a JSON object"},
		{"{}", "no Statement"},
		{document(), "Statement must not be an empty list"},
		{document(`"x"`), "statement 1: it must be a JSON object"},
		{object(body, body), `has "Statement" twice`},
		{object(body, `"version":"2012-10-17"`), `unknown field "version"`},
		{object(body, `"Version":"2012-10-18"`), "Version must be"},
		{object(body, `"Version":null`), "Version must be"},
		{object(body, `"Id":1`), "Id must be a string"},
		{document(object(`"Sid":1`)), "statement 1: Sid must be a string"},
	} {
		wantRefusal(t, test[0], test[1])
	}
}

func TestParseRefusesStatements(t *testing.T) {
	principal := func(value string) []string { return []string{allow, `"Principal":` + value, anyAction, everything} }
	action := func(value string) []string { return []string{allow, everyone, `"Action":` + value, everything} }
	resource := func(value string) []string { return []string{allow, everyone, anyAction, `"Resource":"` + value + `"`} }
	for _, test := range []struct {
		members []string
		want    string
	}{
		{[]string{everyone, anyAction, everything}, "Effect must be"},
		{[]string{`"Effect":"allow"`, everyone, anyAction, everything}, "Effect must be"},
		{[]string{deny, `"\u0045ffect":"Allow"`}, `has "Effect" twice`},
		{[]string{allow, `"Conditions":{}`}, `unknown field "Conditions"`},
		{[]string{allow, anyAction, everything}, "Principal or NotPrincipal is required"},
		{[]string{allow, everyone, everything}, "Action or NotAction is required"},
		{[]string{allow, everyone, anyAction}, "Resource or NotResource is required"},
		{[]string{deny, everyone, `"NotPrincipal":"*"`}, "Principal and NotPrincipal cannot"},
		{[]string{deny, everyone, anyAction, `"NotAction":"*"`}, "Action and NotAction cannot"},
		{[]string{deny, everyone, anyAction, everything, `"NotResource":"*"`}, "Resource and NotResource cannot"},
		{[]string{allow, `"NotPrincipal":{"AWS":"ann"}`, anyAction, everything}, `needs the Effect "Deny"`},
		{[]string{allow, everyone, anyAction, `"NotResource":[]`}, "NotResource must not be an empty list"},
		{[]string{allow, everyone, anyAction, everything, `"Condition":null`}, "Condition must be a JSON object"},
		{principal(`"ann"`), `must be "*" or an object`},
		{principal(`{}`), `must be "*" or an object`},
		{principal(`{"AWS":"ann","AWS":"*"}`), `has "AWS" twice`},
		{principal(`{"Service":"*"}`), "not the name of a service"},
		{principal(`{"Federated":"x"}`), `"Federated" are not supported`},
		{principal(`{"AWS":[]}`), "empty list"},
		{principal(`{"AWS":1}`), "AWS must be a string"},
		{principal(`{"AWS":""}`), "does not name a user"},
		{principal(`{"AWS":"an*"}`), "does not name a user"},
		{principal(`{"AWS":"arn:aws:iam:::root"}`), "does not name a user"},
		{principal(`{"AWS":"arn:aws:iam::*:root"}`), "does not name a user"},
		{principal(`{"AWS":"arn:aws:iam::1:role/ann"}`), "does not name a user"},
		{principal(`{"AWS":"arn:aws:iam::1:user/team/ann"}`), "does not name a user"},
		{principal(`{"AWS":"arn:aws:sts::1:user/ann"}`), "does not name a user"},
		{principal(`{"CanonicalUser":"*"}`), "does not name a user"},
		{action(`[]`), "empty list"},
		{action(`[["s3:*"]]`), "Action must be a string"},
		{action(`"iam:*"`), `start with "s3:"`},
		{action(`"GetObject"`), `start with "s3:"`},
		{action(`["s3:GetObject","s3:HeadObject"]`), `"s3:HeadObject" matches no S3 action`},
		{action(`"s3:Fetch*"`), "matches no S3 action"},
		{resource("photos/*"), "must start with"},
		{resource("arn:aws:s3:us-east-1::photos"), "must start with"},
		{resource("arn:aws:s3:::"), "neither the bucket"},
		{resource("arn:aws:s3:::photo"), "neither the bucket"},
		{resource("arn:aws:s3:::photos2/*"), "neither the bucket"},
		{resource("arn:aws:s3:::other*"), "neither the bucket"},
		{resource("arn:aws:s3:::???/*"), "neither the bucket"},
		{resource("arn:aws:s3:::photos/${aws:username"), "no closing brace"},
		{resource("arn:aws:s3:::photos/${jwt:sub}"), `variable "jwt:sub" is not supported`},
		{resource("arn:aws:s3:::photos/${s3:RequestObjectTagKeys}"), "several values"},
		{resource("arn:aws:s3:::photos/${aws:username, guest}"), "single quotes"},
		{resource("arn:aws:s3:::photos/${aws:username, '}"), "single quotes"},
	} {
		text := document(allowIf(``), object(append(test.members, `"Sid":"Second"`)...))
		wantRefusal(t, text, `statement 2 ("Second"): `, test.want)
	}
}

func TestParseRefusesConditions(t *testing.T) {
	for _, name := range []string{
		"", "stringequals", "BinaryEquals", "NotBool", "NumericLike", "Date", "NullIfExists", "ForAnyValue:Null",
		"ForSomeValues:Bool", ":Bool", "ForAllValues:ForAnyValue:Bool", "BoolIfExistsIfExists",
	} {
		wantRefusal(t, document(allowIf(`"`+name+`":{"s3:prefix":true}`)), `operator "`+name+`" is not supported`)
	}
	for _, name := range []string{"", "prefix", "aws:SourceVcp", "aws:SourceVpc/a", "aws:PrincipalTag", "aws:PrincipalTag/", "aws:RequestedRegions", "s3:ExistingObjectTag", "s3:ExistingObjectTag/", "s3:prefix/a"} {
		wantRefusal(t, document(allowIf(`"Null":{"`+name+`":true}`)), `key "`+name+`" is not supported`)
	}
	for _, test := range [][2]string{
		{`"Bool":true`, "Bool must be a JSON object"},
		{`"Bool":{}`, "names no condition key"},
		{`"Null":{"s3:prefix":true},"Null":{"s3:delimiter":true}`, `has "Null" twice`},
		{`"Null":{"s3:prefix":true,"s3:prefix":false}`, `has "s3:prefix" twice`},
		{`"StringEquals":{"s3:prefix":[]}`, "empty list"},
		{`"StringEquals":{"s3:prefix":null}`, "must be a string, number or boolean"},
		{`"StringEquals":{"s3:prefix":[{}]}`, "must be a string, number or boolean"},
		{`"StringLike":{"s3:prefix":"${}"}`, `variable "" is not supported`},
		{`"NumericEquals":{"s3:max-keys":[1,"ten"]}`, `NumericEquals on s3:max-keys: "ten" is not a number`},
		{`"NumericEquals":{"s3:max-keys":"NaN"}`, "not a number"},
		{`"NumericEquals":{"s3:max-keys":1e999}`, "not a number"},
		{`"DateEquals":{"aws:CurrentTime":"2020-02-30"}`, "not an ISO 8601 date"},
		{`"DateEquals":{"aws:EpochTime":9223372036854775807}`, "not an ISO 8601 date"},
		{`"Bool":{"aws:SecureTransport":"yes"}`, "not true or false"},
		{`"Null":{"s3:prefix":1}`, "not true or false"},
		{`"IpAddress":{"aws:SourceIp":"10.0.0.0/33"}`, "not an IP address"},
		{`"IpAddress":{"aws:SourceIp":"10.0.0.*"}`, "not an IP address"},
		{`"IpAddress":{"aws:SourceIp":"fe80::1%eth0"}`, "not an IP address"},
		{`"ArnLike":{"aws:PrincipalArn":"arn:aws:iam::*"}`, "not of the form"},
		{`"ArnLike":{"aws:PrincipalArn":"a:b:c:d:e:f"}`, "not of the form"},
		{`"ArnLike":{"aws:PrincipalArn":"arn:aws:iam::${x}:root"}`, `variable "x" is not supported`},
	} {
		wantRefusal(t, document(allowIf(test[0])), "statement 1: ", test[1])
	}
}

func FuzzParse(f *testing.F) {
	f.Add(document(object(deny, `"NotPrincipal":{"AWS":["arn:aws:iam::ann:root"]}`, `"NotAction":"s3:Put*"`,
		`"NotResource":"arn:aws:s3:::ph?tos/${aws:username, 'x'}/*"`)), "ann/a")
	f.Add(document(allowIf(`"StringLike":{"aws:userid":"ann"},"ForAnyValue:ArnLike":{"aws:Referer":"arn:*:s3:::${*}"}`)), "arn:a:s3:::*")
	f.Add(document(allowIf(`"IpAddress":{"aws:SourceIp":"10.0.0.0/8"},"DateLessThanIfExists":{"s3:prefix":"2030-01"}`)), "2020")
	f.Add(document(allowIf(`"NumericNotEquals":{"s3:max-keys":[1,2.5]},"Null":{"aws:username":true}`)), "3")
	f.Fuzz(func(t *testing.T, text, value string) {
		p, err := Parse([]byte(text), testBucket)
		if (p == nil) == (err == nil) {
			t.Fatalf("Parse = %v, %v", p, err)
		}
		if err != nil {
			return
		}
		if !json.Valid([]byte(strings.TrimPrefix(text, "\uFEFF"))) {
			t.Fatal("accepted a document that is not JSON")
		}
		if slices.Contains(p.Users(), "") {
			t.Fatal("a principal names the anonymous caller")
		}
		// Whatever an anonymous caller sends, only a public policy lets it in.
		ctx := keyValues{KeyUserID: {anonymous}, KeyPrincipalAccount: {anonymous}}
		for _, key := range Keys() {
			if key == KeyReferer || strings.HasPrefix(string(key), "s3:") {
				ctx[key] = []string{value}
			}
		}
		if p.Evaluate(get("", value, ctx)) == Allow && !p.Public() {
			t.Fatal("a policy that is not public allows an anonymous caller")
		}
	})
}
