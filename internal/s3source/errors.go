package s3source

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/aws/smithy-go"
	smithyhttp "github.com/aws/smithy-go/transport/http"

	"s3gateway/meta"
)

// maxMessage bounds what is kept of a source's own words.
const maxMessage = 300

// Kind says what to do about an Error.
type Kind uint8

// The kinds.
const (
	// Failing may pass. If it does not, while the source serves other requests, it
	// is about one object.
	Failing Kind = iota
	// Throttled will pass, and is never about one object.
	Throttled
	// Refused is about one object, and will not pass by itself.
	Refused
	// Suspect is Fatal if the listing meets it too. Otherwise it is about one object,
	// as when a proxy rewrites or redirects that key's path.
	Suspect
	// Fatal rules out all further work, until an operator has acted.
	Fatal
)

// Error is a failure of the source. Its text has no credentials.
type Error struct {
	Kind Kind
	// Reason is why an object is not copied, if this error is the last word on it.
	Reason  meta.ImportReason
	Message string

	status int
	code   string
}

func (e *Error) Error() string { return e.Message }

// passing reports whether trying again may help.
func (e *Error) passing() bool { return e.Kind == Failing || e.Kind == Throttled }

// Ambiguous reports whether only another request can tell if the error is about one
// object or about the source.
func (e *Error) Ambiguous() bool { return e.Kind == Failing || e.Kind == Suspect }

// unset reports whether the error says that there is no such setting.
func (e *Error) unset() bool {
	return e.notOffered() || e.code == "NoSuchObjectLockConfiguration" || e.code == "ObjectLockConfigurationNotFoundError" || e.code == "NoSuchTagSet"
}

// notOffered reports whether the server lacks the operation.
func (e *Error) notOffered() bool {
	return e.status == http.StatusNotImplemented || e.status == http.StatusMethodNotAllowed || e.code == "NotImplemented" || e.code == "UnsupportedOperation"
}

func refused(reason meta.ImportReason, message string) *Error {
	return &Error{Kind: Refused, Reason: reason, Message: message}
}

func failing(format string, args ...any) *Error {
	return &Error{Kind: Failing, Reason: meta.ReasonUnreadable, Message: fmt.Sprintf(format, args...)}
}

func fatal(message string) *Error { return &Error{Kind: Fatal, Message: message} }

// judge sorts an error of the SDK or of a connection.
func (s *Source) judge(err error) *Error {
	if known, ok := errors.AsType[*Error](err); ok {
		return known
	}
	e := &Error{Kind: Failing, Reason: meta.ReasonUnreadable, Message: err.Error()}
	if reply, ok := errors.AsType[*smithyhttp.ResponseError](err); ok && reply.Response != nil && reply.Response.Response != nil {
		e.status = reply.HTTPStatusCode()
	}
	if answer, ok := errors.AsType[smithy.APIError](err); ok {
		e.code = answer.ErrorCode()
		e.Message = fmt.Sprintf("the source answered %d %s: %s", e.status, e.code, answer.ErrorMessage())
	} else if broken, ok := errors.AsType[*url.Error](err); ok {
		// Its URL would put a key into the import's record, where no purge looks.
		e.Message = "the connection to the source failed: " + broken.Err.Error()
	}
	e.Message = s.config.Credentials.hide(e.Message)
	e.Message = strings.TrimRight(strings.ToValidUTF8(e.Message[:min(len(e.Message), maxMessage)], ""), ".: ")
	if _, untrusted := errors.AsType[*tls.CertificateVerificationError](err); untrusted || errors.Is(err, http.ErrSchemeMismatch) {
		e.Kind = Fatal
	} else {
		e.classify()
	}
	return e
}

func (e *Error) classify() {
	switch e.code {
	case "ExpiredToken", "InvalidToken", "InvalidTokenId", "TokenRefreshRequired", "InvalidAccessKeyId",
		"RequestTimeTooSkewed", "AuthorizationHeaderMalformed", "AllAccessDisabled", "NoSuchBucket":
		e.Kind = Fatal
		return
	case "SignatureDoesNotMatch":
		e.Kind = Suspect
		return
	case "SlowDown", "Throttling", "RequestLimitExceeded":
		e.Kind = Throttled
		return
	case "InvalidObjectState":
		e.Kind, e.Reason = Refused, meta.ReasonArchived
		return
	case "RequestTimeout":
		return
	}
	// S3 has no code for a missing customer key, only words.
	words := strings.ToLower(e.Message)
	needsKey := strings.Contains(words, "server side encryption") || strings.Contains(words, "customer key")
	switch status := e.status; {
	case status == http.StatusTooManyRequests:
		e.Kind = Throttled
	case status == http.StatusBadRequest && needsKey:
		e.Kind, e.Reason = Refused, meta.ReasonCustomerKey
	case status == http.StatusForbidden || status == http.StatusUnauthorized:
		e.Kind, e.Reason = Refused, meta.ReasonDenied
	case status == http.StatusNotFound || status == http.StatusMethodNotAllowed:
		// The latter is a null version that has become a delete marker.
		e.Kind, e.Reason = Refused, meta.ReasonVanished
	case status/100 == 3:
		e.Kind, e.Message = Suspect, e.Message+" (a redirect is not followed: name the endpoint of the bucket's own region)"
	case status/100 == 4 && status != http.StatusRequestTimeout || status == http.StatusNotImplemented:
		e.Kind = Refused
	}
}

// aboutBucket is judge for a call without which nothing can be copied.
func (s *Source) aboutBucket(err error) *Error {
	e := *s.judge(err)
	if e.Kind == Refused || e.Kind == Suspect {
		e.Kind = Fatal
	}
	return &e
}
