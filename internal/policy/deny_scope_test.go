package policy_test

import (
	"fmt"
	"testing"

	"s3gateway/internal/access"
	"s3gateway/internal/policy"
)

func TestDenyScopeIsAsNarrowAsItSafelyCanBe(t *testing.T) {
	const deny, all = `"Effect": "Deny", "Action": "s3:*", `, `"Resource": "arn:aws:s3:::b/*"`
	for statement, want := range map[string]string{
		`"Effect": "Allow", "Action": "s3:*", ` + all:                                          `[]`,
		`"Effect": "Deny", "Action": "s3:GetObject", ` + all:                                   `[]`,
		deny + `"Resource": "arn:aws:s3:::b"`:                                                  `[]`,
		deny + all + `, "Condition": {"Bool": {"aws:SecureTransport": "false"}}`:               `[]`,
		deny + all + `, "Condition": {"StringEquals": {"s3:ExistingObjectTag/a": "b"}}`:        `[""]`,
		deny + `"Resource": "*"`:                                                               `[""]`,
		deny + `"Resource": "arn:aws:s3:::b*"`:                                                 `[""]`,
		deny + `"NotResource": "arn:aws:s3:::b/p/*"`:                                           `[""]`,
		deny + `"Resource": ["arn:aws:s3:::b/q", "arn:aws:s3:::b/p/x?", "arn:aws:s3:::b/p/*"]`: `["p/" "q"]`,
	} {
		document, err := access.ParsePolicy("b", `{"Version": "2012-10-17", "Statement": [{"Principal": "*", `+statement+`}]}`)
		if err != nil {
			t.Fatal(err)
		}
		got := fmt.Sprintf("%q", document.Parsed().DenyScope(policy.Request{User: "alice", Action: "s3:PutObjectLegalHold", Bucket: "b"}))
		if got != want {
			t.Errorf("%s: got %s, want %s", statement, got, want)
		}
	}
}
