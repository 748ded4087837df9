package s3api

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"syscall"
	"unicode"

	"s3gateway/internal/budget"
	"s3gateway/internal/engine"
	"s3gateway/internal/sigv4"
)

// apiError is an error as S3 reports it.
type apiError = sigv4.Error

// The codes that requests are refused with in more than one place, or outside
// the table in translate.
const (
	codeBadDigest            sigv4.Code = "BadDigest"
	codeInvalidArgument                 = sigv4.CodeInvalidArgument
	codeInvalidBucketName    sigv4.Code = "InvalidBucketName"
	codeInvalidDigest        sigv4.Code = "InvalidDigest"
	codeInvalidPart          sigv4.Code = "InvalidPart"
	codeInvalidRequest                  = sigv4.CodeInvalidRequest
	codeInvalidURI                      = sigv4.CodeInvalidURI
	codeKeyTooLong           sigv4.Code = "KeyTooLongError"
	codeMalformedXML         sigv4.Code = "MalformedXML"
	codeMissingContentLength            = sigv4.CodeMissingContentLength
)

// statusClientGone is logged for a request whose client left. Nobody reads it.
const statusClientGone = 499

func detail(name, value string) sigv4.Detail { return sigv4.Detail{Name: name, Value: value} }

func newError(status int, code sigv4.Code, message string, details ...sigv4.Detail) *apiError {
	return &apiError{Status: status, Code: code, Message: message, Details: details}
}

func badRequest(code sigv4.Code, message string, details ...sigv4.Detail) *apiError {
	return newError(http.StatusBadRequest, code, message, details...)
}

func invalidArgument(name, value, message string) *apiError {
	return badRequest(codeInvalidArgument, message, detail("ArgumentName", name), detail("ArgumentValue", value))
}

func notImplemented(what string, details ...sigv4.Detail) *apiError {
	return newError(http.StatusNotImplemented, "NotImplemented", what+" is not implemented by this server.", details...)
}

func errMethodNotAllowed() *apiError {
	return newError(http.StatusMethodNotAllowed, "MethodNotAllowed", "The method is not allowed on this resource.")
}

// translate is the one place where the engine's errors get S3's codes.
func translate(err error) *apiError {
	if known, ok := errors.AsType[*apiError](err); ok {
		return known
	}
	if failed, ok := errors.AsType[*engine.PreconditionError](err); ok {
		return newError(http.StatusPreconditionFailed, "PreconditionFailed",
			"At least one of the pre-conditions you specified did not hold", detail("Condition", string(failed.Condition)))
	}
	if marker, ok := errors.AsType[*engine.MarkerError](err); ok {
		if marker.ByID {
			return errMethodNotAllowed()
		}
		err = engine.ErrNoSuchKey
	}
	for _, row := range []struct {
		cause  error
		status int
		code   sigv4.Code
	}{
		{engine.ErrNoSuchKey, http.StatusNotFound, "NoSuchKey"},
		{engine.ErrNoSuchVersion, http.StatusNotFound, "NoSuchVersion"},
		{engine.ErrNoSuchBucket, http.StatusNotFound, "NoSuchBucket"},
		{engine.ErrNoSuchUpload, http.StatusNotFound, "NoSuchUpload"},
		{engine.ErrBucketExists, http.StatusConflict, "BucketAlreadyExists"},
		{engine.ErrBucketNotEmpty, http.StatusConflict, "BucketNotEmpty"},
		{engine.ErrSourceChanged, http.StatusConflict, "OperationAborted"},
		{engine.ErrReadOnly, http.StatusForbidden, sigv4.CodeAccessDenied},
		{engine.ErrWouldDestroy, http.StatusForbidden, sigv4.CodeAccessDenied},
		{engine.ErrNoSuchSnapshot, http.StatusNotFound, "NoSuchBucket"},
		{engine.ErrInSnapshot, http.StatusForbidden, sigv4.CodeAccessDenied},
		{engine.ErrHasSnapshots, http.StatusConflict, "BucketNotEmpty"},
		{engine.ErrSnapshotNeedsVersioning, http.StatusConflict, "InvalidBucketState"},
		{engine.ErrLocked, http.StatusForbidden, sigv4.CodeAccessDenied},
		{engine.ErrLockDisabled, http.StatusBadRequest, codeInvalidRequest},
		{engine.ErrLockNeedsVersioning, http.StatusConflict, "InvalidBucketState"},
		{engine.ErrKeyNeeded, http.StatusBadRequest, codeInvalidRequest},
		{engine.ErrKeyNotNeeded, http.StatusBadRequest, codeInvalidRequest},
		{engine.ErrWrongKey, http.StatusBadRequest, codeInvalidRequest},
		{engine.ErrSourceRange, http.StatusBadRequest, codeInvalidArgument},
		{engine.ErrBadVersionID, http.StatusBadRequest, codeInvalidArgument},
		{engine.ErrPartOrder, http.StatusBadRequest, "InvalidPartOrder"},
		{engine.ErrInvalidPart, http.StatusBadRequest, codeInvalidPart},
		{engine.ErrPartTooSmall, http.StatusBadRequest, "EntityTooSmall"},
		{engine.ErrTooLarge, http.StatusBadRequest, "EntityTooLarge"},
		{engine.ErrPartChecksumGone, http.StatusBadRequest, codeInvalidRequest},
		{engine.ErrChecksumAlgorithm, http.StatusBadRequest, codeInvalidRequest},
		{engine.ErrSizeMismatch, http.StatusBadRequest, codeInvalidRequest},
		{engine.ErrChecksumMismatch, http.StatusBadRequest, codeBadDigest},
	} {
		if errors.Is(err, row.cause) {
			return newError(row.status, row.code, messageOf(row.code, err))
		}
	}
	return serverError(err)
}

// serverError keeps the cause, which may name paths, for the log.
func serverError(err error) *apiError {
	read, isRead := errors.AsType[*engine.ReadError](err)
	switch {
	case errors.Is(err, context.Canceled):
		return newError(statusClientGone, "RequestCanceled", "The client closed the connection.")
	case isRead && engine.IsDamage(err):
		return newError(http.StatusInternalServerError, "InternalError",
			"The stored data of "+string(read.Bucket)+"/"+string(read.Key)+", version "+string(read.Version)+", is damaged.")
	case errors.Is(err, budget.ErrExhausted):
		return newError(http.StatusServiceUnavailable, "SlowDown", "Please reduce your request rate.")
	case errors.Is(err, syscall.ENOSPC):
		return newError(http.StatusInsufficientStorage, "InsufficientStorage", "The server's disk is full. Reads and deletes still work, and writes will once there is space.")
	case engine.IsUnavailable(err):
		return newError(http.StatusServiceUnavailable, "ServiceUnavailable", "The index or the storage is not available. Try again.")
	}
	return newError(http.StatusInternalServerError, "InternalError", "The request failed. The server's log has the cause, under the request id.")
}

func sentence(s string) string { return strings.ToUpper(s[:1]) + s[1:] + "." }

// fail writes the reply for an error, and reports whether the server is at fault.
func (h *handler) fail(r *request, err error) (serverFault bool) {
	if r.replied {
		// The body stays short of its Content-Length, so net/http closes the
		// connection and the client cannot take it for whole.
		_, unreadable := errors.AsType[*engine.ReadError](err)
		return unreadable && !errors.Is(err, context.Canceled)
	}
	e := translate(err)
	doc := h.buffers.document("Error", "")
	doc.text("Code", string(e.Code))
	doc.text("Message", parseable(e.Message))
	for _, d := range e.Details {
		doc.text(d.Name, parseable(d.Value))
		switch d.Name {
		case "Region":
			r.set("x-amz-bucket-region", h.Region)
		case "StringToSign", "CanonicalRequest":
			// XML cannot carry every byte, so S3 gives these in hexadecimal too.
			doc.text(d.Name+"Bytes", fmt.Sprintf("% x", d.Value))
		}
	}
	// An error about the source of a copy has named its own subject.
	if !slices.ContainsFunc(e.Details, func(d sigv4.Detail) bool { return d.Name == "Resource" }) {
		doc.optional("BucketName", parseable(string(r.bucketName)))
		doc.optional("Key", parseable(string(r.key)))
		doc.text("Resource", r.URL.EscapedPath())
	}
	doc.text("RequestId", r.id)
	_ = r.sendXML(e.Status, doc) // The first error is the one worth logging.
	return e.Status >= http.StatusInternalServerError && e.Status != http.StatusNotImplemented && e.Code != "SlowDown"
}

// parseable replaces what XML 1.0 cannot carry, so that a client can always
// read an error's code.
func parseable(s string) string {
	return strings.Map(func(r rune) rune {
		if r < ' ' && r != '\n' && r != '\t' && r != '\r' || r == 0xfffe || r == 0xffff {
			return unicode.ReplacementChar
		}
		return r
	}, s)
}
