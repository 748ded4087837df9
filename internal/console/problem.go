package console

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"unicode"
	"unicode/utf8"

	"s3gateway/internal/admin"
	"s3gateway/internal/bucketname"
	"s3gateway/internal/engine"
)

// problem is an error that is meant for the visitor, whether it comes from the
// admin API, from S3 or from the console.
type problem = admin.Error

var errSignedOut = errors.New("not signed in")

func problemf(status int, format string, args ...any) *problem {
	return &problem{Status: status, Message: fmt.Sprintf(format, args...)}
}

func invalid(format string, args ...any) error {
	return problemf(http.StatusBadRequest, format, args...)
}

// hasStatus reports whether err is a problem with a status.
func hasStatus(err error, status int) bool {
	p, ok := errors.AsType[*problem](err)
	return ok && p.Status == status
}

func isDenied(err error) bool { return hasStatus(err, http.StatusForbidden) }

func hasCode(err error, code string) bool {
	p, ok := errors.AsType[*problem](err)
	return ok && p.Code == code
}

// describe returns what the visitor is told of an error.
func (v *visit) describe(err error) *problem {
	// S3 serves a view's objects, but has no settings for it, and the index has no such bucket.
	bucket, view := bucketname.SplitView(v.bucket)
	if view != "" && (errors.Is(err, engine.ErrNoSuchBucket) || hasStatus(err, http.StatusNotImplemented)) {
		return problemf(http.StatusNotFound, "%s is a view, which only S3 serves: open its bucket, %s, and choose the snapshot or time there.", v.bucket, bucket)
	}
	if known, ok := errors.AsType[*problem](err); ok {
		return &problem{Status: known.Status, Code: known.Code, Message: sentence(known.Message)}
	}
	if errors.Is(err, engine.ErrNoSuchBucket) || errors.Is(err, engine.ErrNoSuchSnapshot) {
		return problemf(http.StatusNotFound, "%s", sentence(err.Error()))
	}
	if engine.IsUnavailable(err) {
		return problemf(http.StatusServiceUnavailable, "The index or a back end is not available. Try again in a moment.")
	}
	if v.ctx().Err() == nil {
		v.Log.Error("console request failed", "route", v.r.Pattern, "error", err)
	}
	return problemf(http.StatusInternalServerError, "The request failed. The server's log has the cause.")
}

func sentence(text string) string {
	if text == "" {
		return ""
	}
	first, size := utf8.DecodeRuneInString(text)
	return string(unicode.ToUpper(first)) + strings.TrimSuffix(text[size:], ".") + "."
}

// fail answers a request that has no page of its own to show an error on.
func (v *visit) fail(rt route, err error) {
	signedOut := errors.Is(err, errSignedOut)
	if signedOut {
		err = problemf(http.StatusForbidden, "You have been signed out, so nothing was done. Sign in again.")
	}
	switch v.refusal = v.describe(err); {
	case rt.script:
		http.Error(v.w, printable(v.refusal.Message), v.refusal.Status)
		return
	case signedOut && v.changes():
		err = signInPage(v)
	case signedOut:
		err = v.redirect(link("/sign-in").With("next", strings.TrimSuffix(v.r.URL.RequestURI(), "/")))
	default:
		err = render(v, "error", errorTitle(v.refusal.Status), v.refusal)
	}
	if err != nil {
		http.Error(v.w, v.describe(err).Message, http.StatusInternalServerError)
	}
}

func errorTitle(status int) string {
	switch {
	case status == http.StatusForbidden:
		return "Not allowed"
	case status == http.StatusNotFound:
		return "Not found"
	case status == http.StatusServiceUnavailable:
		return "Not available just now"
	case status >= http.StatusInternalServerError:
		return "Something went wrong"
	}
	return "That did not work"
}
