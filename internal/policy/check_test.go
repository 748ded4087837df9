package policy

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

// wantCheck requires a refusal with some words, or with none that the statement passes.
func wantCheck(t *testing.T, statement, words string) {
	t.Helper()
	err := mustParse(t, document(allowIf(``), statement)).Check()
	if (err == nil) != (words == "") || err != nil && (!strings.HasPrefix(err.Error(), "statement 2: ") || !strings.Contains(err.Error(), words)) {
		t.Errorf("%s: got %v, want %q", statement, err, words)
	}
}

func TestExistingTagsNeedActionsThatHaveThem(t *testing.T) {
	for _, use := range []string{
		everything + `,"Condition":{"StringEquals":{"s3:ExistingObjectTag/keep":"yes"}}`,
		everything + `,"Condition":{"Null":{"S3:EXISTINGOBJECTTAG/keep":false}}`,
		everything + `,"Condition":{"StringEquals":{"aws:username":"${s3:ExistingObjectTag/owner}"}}`,
		everything + `,"Condition":{"ArnLike":{"aws:PrincipalArn":"arn:aws:iam::${s3:ExistingObjectTag/owner}:root"}}`,
		`"Resource":"arn:aws:s3:::photos/${s3:ExistingObjectTag/team}/*"`,
	} {
		for actions, words := range map[string]string{
			`"Action":"s3:GetObject"`:                         "",
			`"Action":["s3:putobjecttagging","s3:GetObject"]`: "",
			`"Action":"s3:*"`:                                 "",
			`"Action":"*"`:                                    "",
			`"Action":"s3:Delete*"`:                           "",
			`"NotAction":"s3:GetObject"`:                      "",
			`"Action":"s3:PutObject"`:                         `"s3:PutObject"`,
			`"Action":"s3:DeleteObjectVersion"`:               `"s3:DeleteObjectVersion"`,
			`"Action":["s3:GetObject","s3:DeleteObject"]`:     `"s3:DeleteObject"`,
			`"Action":["s3:*","s3:DeleteObject"]`:             `"s3:DeleteObject"`,
			`"Action":"s3:List*"`:                             `"s3:List*"`,
			`"NotAction":"s3:*Object*"`:                       "NotAction leaves out",
		} {
			wantCheck(t, object(deny, everyone, actions, use), words)
		}
	}
	wantCheck(t, object(deny, everyone, `"Action":"s3:PutObject"`, everything, `"Condition":{"Null":{"s3:RequestObjectTag/keep":true}}`), "")
}

func TestTaggedActionsAreInTheCatalogue(t *testing.T) {
	for name := range strings.FieldsSeq(taggedActions) {
		if !slices.Contains(strings.Fields(objectActions), name) {
			t.Errorf("%s is no action on objects", name)
		}
	}
}

func TestPrincipalARNMustBeAbleToMatch(t *testing.T) {
	for _, test := range []struct {
		operator, value string
		can             bool
	}{
		{"ArnEquals", "arn:aws:iam::ann:root", true},
		{"ArnLike", "*", true},
		{"ArnLike", "arn:*:iam::a?n*:*", true},
		{"ArnNotLike", "arn:aws:iam::${aws:username}:root", true},
		{"StringEquals", "arn:aws:iam::b.o_b-1@x:root", true},
		{"StringEqualsIgnoreCase", "ARN:AWS:IAM::ann:ROOT", true},
		{"StringLike", "*ann*", true},
		{"StringLike", "arn:aws:iam::???:root", true},
		{"Null", "true", true},
		{"ArnEquals", "arn:aws:iam:::user/ann", false},
		{"ArnNotEquals", "arn:aws:iam::123456789012:user/ann", false},
		{"ArnLike", "arn:aws:iam::*:role/*", false},
		{"ArnLike", "arn:aws:sts::*:*", false},
		{"ArnLike", "arn:aws:iam:us-east-1:ann:root", false},
		{"ArnEquals", "arn:aws:iam:::root", false},
		{"StringEquals", "ann", false},
		{"StringEquals", "arn:aws:iam::*:root", false},
		{"StringEquals", "arn:aws:iam::#:root", false},
		{"StringEquals", "ARN:aws:iam::ann:root", false},
		{"StringNotLikeIfExists", "*:user/*", false},
		{"StringLike", "*:root?", false},
		{"Bool", "true", false},
	} {
		words := fmt.Sprintf("%q can never match", test.value)
		if test.can {
			words = ""
		}
		wantCheck(t, allowIf(fmt.Sprintf(`%q:{"aws:PrincipalArn":%q}`, test.operator, test.value)), words)
	}
	wantCheck(t, allowIf(`"ArnEquals":{"aws:PrincipalArn":["arn:aws:iam::ann:root","arn:aws:iam:::user/bob"]}`), "user/bob")
}
