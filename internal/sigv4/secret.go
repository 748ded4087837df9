package sigv4

import (
	"context"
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
