package sigv4

import (
	"context"
	"errors"
	"log/slog"
)

const redacted = "REDACTED"

// AccessKey is the public half of a credential.
type AccessKey string

// Secret is the private half of a credential. It prints and logs as a
// redaction; convert it to a string to get at the value.
type Secret string

// String hides the secret from %s and %v.
func (Secret) String() string { return redacted }

// GoString hides the secret from %#v.
func (Secret) GoString() string { return redacted }

// LogValue hides the secret from log/slog.
func (Secret) LogValue() slog.Value { return slog.StringValue(redacted) }

// Secrets is the source of credentials.
type Secrets interface {
	// Secret returns the current secret of key. It is called, concurrently,
	// for every signed request, so a change applies to the next one. An
	// unknown or disabled key is not found; err is for a lookup that failed.
	Secret(ctx context.Context, key AccessKey) (secret Secret, found bool, err error)
}

// SecondSecrets is a source of credentials in which a key may have a second secret.
type SecondSecrets interface {
	Secrets
	// SecondSecret is asked only after a signature has not matched the first.
	SecondSecret(key AccessKey) (secret Secret, found bool)
}

// secondSecrets makes the second secrets the only ones.
type secondSecrets struct{ source SecondSecrets }

func (s secondSecrets) Secret(_ context.Context, key AccessKey) (Secret, bool, error) {
	secret, found := s.source.SecondSecret(key)
	return secret, found, nil
}

// withEitherSecret repeats a verification whose signature did not match, with the key's second
// secret. If that fails too, the first refusal stands.
func (v *Verifier) withEitherSecret(verify func(*Verifier) (Result, error)) (Result, error) {
	result, err := verify(v)
	if refused, ok := errors.AsType[*Error](err); !ok || refused.Code != CodeSignatureDoesNotMatch || v.second == nil {
		return result, err
	}
	if result, secondErr := verify(v.second); secondErr == nil {
		return result, nil
	}
	return result, err
}
