package sigv4

import (
	"errors"
	"net/http"
	"os"
)

// Code is an S3 error code.
type Code string

// The codes that this package reports.
const (
	CodeAccessDenied                      Code = "AccessDenied"
	CodeAuthorizationHeaderMalformed      Code = "AuthorizationHeaderMalformed"
	CodeAuthorizationQueryParametersError Code = "AuthorizationQueryParametersError"
	CodeIncompleteBody                    Code = "IncompleteBody"
	CodeInvalidAccessKeyID                Code = "InvalidAccessKeyId"
	CodeInvalidArgument                   Code = "InvalidArgument"
	CodeInvalidRequest                    Code = "InvalidRequest"
	CodeInvalidToken                      Code = "InvalidToken"
	CodeInvalidURI                        Code = "InvalidURI"
	CodeMalformedTrailerError             Code = "MalformedTrailerError"
	CodeMissingContentLength              Code = "MissingContentLength"
	CodeRequestTimeout                    Code = "RequestTimeout"
	CodeRequestTimeTooSkewed              Code = "RequestTimeTooSkewed"
	CodeSignatureDoesNotMatch             Code = "SignatureDoesNotMatch"
	CodeXAmzContentSHA256Mismatch         Code = "XAmzContentSHA256Mismatch"
)

func (c Code) status() int {
	switch c {
	case CodeAccessDenied, CodeInvalidAccessKeyID, CodeRequestTimeTooSkewed, CodeSignatureDoesNotMatch:
		return http.StatusForbidden
	case CodeMissingContentLength:
		return http.StatusLengthRequired
	default:
		return http.StatusBadRequest
	}
}

// Detail is an extra element of S3's error document. Value may hold text from
// the client, unescaped.
type Detail struct{ Name, Value string }

// Error is a fault of the request, with all that S3's reply to it holds.
type Error struct {
	Status  int
	Code    Code
	Message string
	Details []Detail
}

func (e *Error) Error() string { return string(e.Code) + ": " + e.Message }

func refuse(code Code, message string, details ...Detail) error {
	return &Error{Status: code.status(), Code: code, Message: message, Details: details}
}

func errCutOff() error {
	return refuse(CodeIncompleteBody, "The request body ended before it was complete.")
}

func errTooLong() error {
	return refuse(CodeIncompleteBody, "The request body is longer than its declared length.")
}

// readFailure translates an error from the connection, at a point where more
// bytes were due.
func readFailure(err error) error {
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return refuse(CodeRequestTimeout, "The server gave up waiting for the rest of the request body.")
	}
	return errCutOff()
}
