package sigv4

import (
	"encoding/base64"
	"strings"
	"testing"
)

type formFields map[string]string

func (f formFields) with(name, value string) formFields {
	f[name] = value
	return f
}

func (f formFields) verify(t *testing.T) (Result, error) {
	return verifierAt(testTime()).VerifyForm(t.Context(), func(name string) string { return f[name] })
}

func botocorePolicy(more string) string {
	return base64.StdEncoding.EncodeToString([]byte(
		`{"expiration": "2013-05-24T01:00:00Z", "conditions": [{"bucket": "bucket"}, {"key": "key"}` + more + `]}`))
}

// botocore signed formV2 and formV4.
func formV2() formFields {
	return formFields{"awsaccesskeyid": testKey, "policy": botocorePolicy(""), "signature": "H7/AcHM+hW1iniCiFVysIhO6RGY="}
}

func formV4() formFields {
	const credential = testKey + "/" + testScope
	return formFields{
		"x-amz-algorithm": algorithm, "x-amz-credential": credential, "x-amz-date": testTimestamp,
		"x-amz-signature": "96c5eb3c3deb032bc4de59e12ef1aa713abfb1a8a2b10f479a8487e02cd3b104",
		"policy": botocorePolicy(`, {"x-amz-algorithm": "` + algorithm + `"}, {"x-amz-credential": "` + credential +
			`"}, {"x-amz-date": "` + testTimestamp + `"}`),
	}
}

func TestAcceptedForms(t *testing.T) {
	for name, test := range map[string]struct {
		fields formFields
		want   Result
	}{
		"V4":           {formV4(), Result{AccessKey: testKey, Method: Form, Version: V4, Signed: testTime()}},
		"V2":           {formV2(), Result{AccessKey: testKey, Method: Form, Version: V2}},
		"unsigned":     {formFields{"key": "k"}, Result{}},
		"policy alone": {formFields{"policy": botocorePolicy("")}, Result{}},
	} {
		if got, err := test.fields.verify(t); err != nil || got != test.want {
			t.Errorf("%s: got %+v, %v; want %+v", name, got, err, test.want)
		}
	}
}

func TestRefusedForms(t *testing.T) {
	credential := func(old, replacement string) formFields {
		return formV4().with(fieldCredential, strings.Replace(formV4()[fieldCredential], old, replacement, 1))
	}
	type test struct {
		fields formFields
		status int
		code   Code
	}
	tests := map[string]test{
		"V4 other policy": {formV4().with(fieldPolicy, botocorePolicy("")), 403, CodeSignatureDoesNotMatch},
		"V2 other policy": {formV2().with(fieldPolicy, botocorePolicy(" ")), 403, CodeSignatureDoesNotMatch},
		"V4 unknown key":  {credential(testKey, "NOBODY"), 403, CodeInvalidAccessKeyID},
		"V2 unknown key":  {formV2().with(fieldAccessKeyV2, "NOBODY"), 403, CodeInvalidAccessKeyID},
		"other region":    {credential(testRegion, "nowhere-1"), 400, CodeInvalidArgument},
		"other day":       {formV4().with(fieldDate, "20130525T000000Z"), 400, CodeInvalidArgument},
		"bad date":        {formV4().with(fieldDate, "2013"), 400, CodeInvalidArgument},
		"other algorithm": {formV4().with(fieldAlgorithm, "MD5"), 400, CodeInvalidArgument},
		"V4A":             {formV4().with(fieldAlgorithm, algorithmV4A), 400, CodeInvalidRequest},
		"both versions":   {formV4().with(fieldSignatureV2, "x"), 400, CodeInvalidArgument},
		"session token":   {formV2().with(fieldSecurityToken, "t"), 400, CodeInvalidToken},
	}
	for version, form := range map[string]func() formFields{"V2": formV2, "V4": formV4} {
		for name := range form() {
			tests[version+" without "+name] = test{form().with(name, ""), 400, CodeInvalidArgument}
		}
	}
	for name, test := range tests {
		t.Run(name, func(t *testing.T) {
			_, err := test.fields.verify(t)
			_ = wantError(t, err, test.status, test.code)
		})
	}
}
