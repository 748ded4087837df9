package policy

import (
	"fmt"
	"strings"
	"testing"
)

const sample = `{
  "Version": "2012-10-17",
  "Statement": [
    {
      "Effect": "Allow",
      "Principal": {"AWS": [
        "ann",
        "bob"]},
      "Action": [
        "s3:GetObject",
        "s3:GetObjectAcl"
      ],
      "Resource": "arn:aws:s3:::photos/*",
      "Condition": {
        "IpAddress": {
          "aws:SourceIp": [
            "10.0.0.0/8",
            "192.0.2.0/24"]},
        "ArnLike": {"aws:PrincipalArn": "arn:aws:iam::*:root"},
        "Null": {"s3:ExistingObjectTag/draft": true}
      }
    }
  ]
}
`

func TestErrorsNameTheLine(t *testing.T) {
	for _, test := range []struct {
		old, new string
		line     int
		words    string
	}{
		{"2012-10-17", "2012", 2, "Version"},
		{`"Effect": "Allow",`, "", 4, "Effect"},
		{`"Allow"`, `"allow"`, 5, "Effect"},
		{`"Allow",`, `"Allow"`, 6, "as JSON"},
		{`"Allow",`, `"Allow", // note`, 5, "comments"},
		{`"Allow"`, "“Allow”", 5, "U+201C"},
		{`"Effect": `, "\"Effect\":\u00a0", 5, "U+00A0"},
		{`"Principal"`, `"NotPrincipal"`, 6, "NotPrincipal"},
		{`"bob"`, `"b*b"`, 8, "does not name a user"},
		{`"bob"`, "\"b\xf6b\"", 8, "UTF-8"},
		{`"Action"`, `"Actions"`, 9, "unknown field"},
		{`GetObjectAcl"`, `Fetch"`, 11, "no S3 action"},
		{`GetObjectAcl"`, `GetObjectAcl",`, 11, "comma"},
		{`GetObjectAcl"`, `PutObject"`, 11, "ExistingObjectTag"},
		{`"Resource": "arn:aws:s3:::photos/*",`, "", 4, "required"},
		{"photos", "other", 13, "neither the bucket"},
		{"IpAddress", "IPAddress", 15, "operator"},
		{"SourceIp", "Source", 16, "key"},
		{"/24", "/33", 18, "not an IP address"},
		{":root", ":role/x", 19, "never match"},
		{`"Null"`, `"ArnLike"`, 20, "twice"},
		{"  ]\n}\n", "  ]\n", 23, "as JSON"},
	} {
		for _, lineEnd := range []string{"\n", "\r\n", "\r"} {
			text := strings.ReplaceAll(strings.Replace(sample, test.old, test.new, 1), "\n", lineEnd)
			p, err := Parse([]byte(text), testBucket)
			if err == nil {
				err = p.Check()
			}
			want := fmt.Sprintf("(line %d)", test.line)
			if err == nil || !strings.HasSuffix(err.Error(), want) || !strings.Contains(err.Error(), test.words) {
				t.Errorf("with %q and %q: got %v, want %q and %s", test.new, lineEnd, err, test.words, want)
			}
		}
	}
	if line := mustParse(t, sample).LineOf("bob"); line != 8 {
		t.Errorf("bob is named on line %d", line)
	}
	wantRefusal(t, "\xff\xfe{\x00}\x00", "UTF-16")
}
