package postform

import (
	"strings"
	"testing"

	"s3gateway/internal/sigv4"
)

func TestConditions(t *testing.T) {
	const deny, key = sigv4.CodeAccessDenied, `{"key": "up/f"}, `
	for name, test := range map[string]struct {
		conditions string
		fields     []string
		want       sigv4.Code
	}{
		"exact":                {`{"KEY": "up/f"}`, nil, ""},
		"exact in other case":  {`{"key": "UP/F"}`, nil, deny},
		"eq":                   {`["EQ", "$Key", "up/f"]`, nil, ""},
		"eq to a prefix":       {`["eq", "$key", "up/"]`, nil, deny},
		"prefix":               {`["starts-with", "$key", "up/"]`, nil, ""},
		"other prefix":         {`["starts-with", "$key", "down/"]`, nil, deny},
		"one of two fails":     {key + `["starts-with", "$key", "x"]`, nil, deny},
		"absent, any allowed":  {key + `["starts-with", "$acl", ""]`, nil, ""},
		"absent, one required": {key + `{"acl": "private"}`, nil, deny},
		"number":               {key + `{"success_action_status": 201}`, []string{"success_action_status", "201"}, ""},
		"escapes":              {key + `{"a": "\$\v\\$\",]"},`, []string{"a", "$\v\\$\",]"}, ""},
		"list of types":        {key + `["starts-with", "$Content-Type", "image/"]`, []string{"Content-Type", "image/a, image/b"}, ""},
		"stray type":           {key + `["starts-with", "$Content-Type", "image/"]`, []string{"Content-Type", "image/a,text/html"}, deny},
		"repeated field":       {key + `{"acl": "private"}`, []string{"acl", "private", "acl", "public-read"}, deny},
		"uncovered key":        {``, nil, deny},
		"uncovered field":      {key, []string{"acl", ""}, deny},
		"uncovered date":       {key, []string{"x-amz-date", "1"}, deny},
		"exempt fields":        {key, []string{"X-Ignore-A", "1", "AWSAccessKeyId", "1", "Signature", "1", "X-Amz-Signature", "1"}, ""},
		"bucket field":         {key, []string{"bucket", "b"}, ""},
		"other bucket field":   {key, []string{"bucket", "c"}, deny},
		"other bucket":         {key + `{"bucket": "c"}`, nil, deny},

		"size at both ends":  {key + `["content-length-range", 7, "7"]`, nil, ""},
		"too large":          {key + `["content-length-range", 0, 6]`, nil, codeEntityTooLarge},
		"too small":          {key + `["content-length-range", 8, 9]`, nil, codeEntityTooSmall},
		"every range counts": {key + `["content-length-range", 0, 6], ["content-length-range", 0, 9]`, nil, codeEntityTooLarge},

		"negative size":    {`["content-length-range", -1, 0]`, nil, codeInvalidPolicy},
		"reversed range":   {`["content-length-range", 2, 1]`, nil, codeInvalidPolicy},
		"half a range":     {`["content-length-range", 0]`, nil, codeInvalidPolicy},
		"empty object":     {`{}`, nil, codeInvalidPolicy},
		"two in an object": {`{"a": "", "b": ""}`, nil, codeInvalidPolicy},
		"null":             {`["starts-with", "$key", null]`, nil, codeInvalidPolicy},
		"no dollar":        {`["eq", "key", "up/f"]`, nil, codeInvalidPolicy},
		"unknown operator": {`["ends-with", "$key", "f"]`, nil, codeInvalidPolicy},
	} {
		t.Run(name, func(t *testing.T) {
			fields := append([]string{"key", "up/${filename}", "Policy", policyWith(test.conditions)}, test.fields...)
			_, err := receive(strings.NewReader(head("f", fields...) + "content" + closing))
			wantCode(t, err, test.want)
		})
	}
}

func TestDocuments(t *testing.T) {
	const good = `{"expiration": "2030-01-01T00:00:00Z", "conditions": [{"bucket": "b"}, {"key": "k"}]}`
	edited := func(old, replacement string) string { return encode(strings.Replace(good, old, replacement, 1)) }
	for name, test := range map[string]struct {
		policy string
		want   sigv4.Code
	}{
		"last moment":     {encode(good), ""},
		"expired":         {edited("2030-01-01T00:00:00", "2029-12-31T23:59:59"), sigv4.CodeAccessDenied},
		"any bucket":      {edited(`{"bucket": "b"},`, ""), sigv4.CodeAccessDenied},
		"date with space": {edited("T", " "), codeInvalidPolicy},
		"EXPIRATION":      {edited("expiration", "EXPIRATION"), codeInvalidPolicy},
		"CONDITIONS":      {edited("conditions", "CONDITIONS"), codeInvalidPolicy},
		"unknown member":  {edited("{", `{"other": 1,`), codeInvalidPolicy},
		"not JSON":        {encode(good + "}"), codeInvalidPolicy},
		"not base64":      {good, codeInvalidPolicy},
		"empty":           {"", codeInvalidPolicy},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := receive(strings.NewReader(head("f", "key", "k", "policy", test.policy) + closing))
			wantCode(t, err, test.want)
		})
	}
}
