package conformance

import (
	"errors"
	"net/http"
	"slices"
	"sync"
	"testing"

	"github.com/aws/smithy-go"
	smithyhttp "github.com/aws/smithy-go/transport/http"
	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

// errorCode is the Code of an S3 error. For a reply without a body the SDK makes
// one up from the status, such as NotFound.
type errorCode string

// status is the HTTP status that S3 sends with the code.
func (c errorCode) status() int {
	switch c {
	case "NotModified":
		return http.StatusNotModified
	case "AccessDenied", "InvalidAccessKeyId", "RequestTimeTooSkewed", "SignatureDoesNotMatch", "InvalidObjectState":
		return http.StatusForbidden
	case "NoSuchBucket", "NoSuchKey", "NoSuchUpload", "NoSuchVersion", "NotFound", "NoSuchTagSet", "NoSuchLifecycleConfiguration":
		return http.StatusNotFound
	case "MethodNotAllowed":
		return http.StatusMethodNotAllowed
	case "BucketAlreadyOwnedByYou", "BucketNotEmpty", "InvalidBucketState", "ConditionalRequestConflict":
		return http.StatusConflict
	case "MissingContentLength":
		return http.StatusLengthRequired
	case "PreconditionFailed":
		return http.StatusPreconditionFailed
	case "InvalidRange":
		return http.StatusRequestedRangeNotSatisfiable
	case "NotImplemented":
		return http.StatusNotImplemented
	default:
		return http.StatusBadRequest
	}
}

// codeOf returns the code of an SDK error that the server sent, or nothing.
func codeOf(err error) errorCode {
	if apiErr, ok := errors.AsType[smithy.APIError](err); ok {
		return errorCode(apiErr.ErrorCode())
	}
	return ""
}

// wantError checks that the server refused an SDK call with the code and its
// status. Several codes are for cases where S3 itself gives more than one.
func wantError(t *testing.T, err error, codes ...errorCode) {
	t.Helper()
	replyErr, replied := errors.AsType[*smithyhttp.ResponseError](err)
	if code := codeOf(err); !replied || !slices.Contains(codes, code) || replyErr.HTTPStatusCode() != code.status() {
		t.Errorf("got error %v, want %d %s", err, codes[0].status(), codes)
	}
}

// wantOutcome is wantError, except that the empty code stands for success.
func wantOutcome(t *testing.T, err error, code errorCode) {
	t.Helper()
	if code == "" {
		noError(t, err)
		return
	}
	wantError(t, err, code)
}

func noError(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// equal compares deeply. It does not tell an empty slice or map from nil.
func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

// sameContent compares object bodies without printing megabytes.
func sameContent(t *testing.T, got, want string) {
	t.Helper()
	if got != want {
		t.Errorf("content is %.40q (%d bytes), want %.40q (%d bytes)", got, len(got), want, len(want))
	}
}

// value dereferences one of the SDK's optional fields.
func value[T any](p *T) (v T) {
	if p != nil {
		v = *p
	}
	return v
}

func mapped[T, U any](items []T, f func(T) U) []U {
	result := make([]U, len(items))
	for i, item := range items {
		result[i] = f(item)
	}
	return result
}

// concurrently calls f for 0 to n-1, several at a time, and returns each result.
func concurrently(n int, f func(i int) error) []error {
	const workers = 16
	errs := make([]error, n)
	var wg sync.WaitGroup
	for w := range workers {
		wg.Go(func() {
			for i := w; i < n; i += workers {
				errs[i] = f(i)
			}
		})
	}
	wg.Wait()
	return errs
}

// first ends the test if there is no item.
func first[T any](t *testing.T, items []T) T {
	t.Helper()
	if len(items) == 0 {
		t.Fatalf("got an empty %T", items)
	}
	return items[0]
}
