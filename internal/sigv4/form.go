package sigv4

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
)

const (
	fieldAlgorithm     = "x-amz-algorithm"
	fieldCredential    = "x-amz-credential"
	fieldDate          = "x-amz-date"
	fieldPolicy        = "policy"
	fieldSecurityToken = "x-amz-security-token"
	fieldSignature     = "x-amz-signature"

	fieldAccessKeyV2 = "awsaccesskeyid"
	fieldSignatureV2 = "signature"
)

// VerifyForm authenticates the form of a browser upload. field returns the
// value for a name in lower case, or "". A form without any field of a
// signature is anonymous. Errors are as for [Verifier.Verify].
//
// The signature covers the policy field alone. Nothing else in the form, nor
// its age, is vouched for until the caller has held it against that policy.
func (v *Verifier) VerifyForm(ctx context.Context, field func(name string) string) (Result, error) {
	isV4 := field(fieldAlgorithm) != "" || field(fieldCredential) != "" || field(fieldSignature) != ""
	isV2 := field(fieldAccessKeyV2) != "" || field(fieldSignatureV2) != ""
	switch {
	case field(fieldSecurityToken) != "":
		return Result{}, errSessionToken()
	case isV4 && isV2:
		return Result{}, refuse(CodeInvalidArgument, "Sign a form with either Version 4 or Version 2, not with both.")
	case isV4:
		return v.withEitherSecret(func(v *Verifier) (Result, error) { return v.verifyFormV4(ctx, field) })
	case isV2:
		return v.withEitherSecret(func(v *Verifier) (Result, error) { return v.verifyFormV2(ctx, field) })
	default:
		return Result{}, nil
	}
}

func (v *Verifier) verifyFormV4(ctx context.Context, field func(string) string) (Result, error) {
	if err := requireFields(field, fieldAlgorithm, fieldCredential, fieldDate, fieldSignature, fieldPolicy); err != nil {
		return Result{}, err
	}
	c := claim{method: Form, timestamp: field(fieldDate), signature: field(fieldSignature)}
	var ok bool
	switch c.signedAt, ok = parseTimestamp(c.timestamp); {
	case field(fieldAlgorithm) == algorithmV4A:
		return Result{}, errV4A()
	case field(fieldAlgorithm) != algorithm:
		return Result{}, c.malformed(fieldAlgorithm + " must be " + algorithm + ".")
	case !ok:
		return Result{}, c.malformed(fieldDate + " must have the form YYYYMMDDTHHMMSSZ.")
	}
	if err := c.setCredential(field(fieldCredential), v.regions); err != nil {
		return Result{}, err
	}
	secret, err := v.secret(ctx, c.accessKey)
	if err != nil {
		return Result{}, err
	}
	key := deriveKey(c.keyID(secret))
	mac := hmac.New(sha256.New, key[:])
	mac.Write([]byte(field(fieldPolicy)))
	if !hmac.Equal(hex.AppendEncode(nil, mac.Sum(nil)), []byte(c.signature)) {
		return Result{}, errMismatch("policy", c.accessKey, field(fieldPolicy), c.signature)
	}
	return Result{AccessKey: c.accessKey, Method: Form, Version: V4, Signed: c.signedAt}, nil
}

func (v *Verifier) verifyFormV2(ctx context.Context, field func(string) string) (Result, error) {
	if err := requireFields(field, fieldAccessKeyV2, fieldSignatureV2, fieldPolicy); err != nil {
		return Result{}, err
	}
	key, policy, signature := AccessKey(field(fieldAccessKeyV2)), field(fieldPolicy), field(fieldSignatureV2)
	secret, err := v.secret(ctx, key)
	if err != nil {
		return Result{}, err
	}
	if !matchesV2(secret, policy, signature) {
		return Result{}, errMismatch("policy", key, policy, signature)
	}
	return Result{AccessKey: key, Method: Form, Version: V2}, nil
}

func requireFields(field func(string) string, names ...string) error {
	for _, name := range names {
		if field(name) == "" {
			return refuse(CodeInvalidArgument, "A signed form needs the field "+name+", placed before the file.", Detail{"ArgumentName", name})
		}
	}
	return nil
}
