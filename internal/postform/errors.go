package postform

import (
	"net/http"

	"s3gateway/internal/sigv4"
)

const (
	codeEntityTooLarge     sigv4.Code = "EntityTooLarge"
	codeEntityTooSmall     sigv4.Code = "EntityTooSmall"
	codeFieldsTooLong      sigv4.Code = "MaxPostPreDataLengthExceededError"
	codeIncompleteBody                = sigv4.CodeIncompleteBody
	codeInvalidPolicy      sigv4.Code = "InvalidPolicyDocument"
	codeMalformed          sigv4.Code = "MalformedPOSTRequest"
	codePreconditionFailed sigv4.Code = "PreconditionFailed"
)

func badRequest(code sigv4.Code, message string, details ...sigv4.Detail) error {
	return &sigv4.Error{Status: http.StatusBadRequest, Code: code, Message: message, Details: details}
}

func invalidField(name, message string) error {
	return badRequest(sigv4.CodeInvalidArgument, message, sigv4.Detail{Name: "ArgumentName", Value: name})
}

func invalidPolicy(reason string) error {
	return badRequest(codeInvalidPolicy, "The policy is not valid: "+reason+".")
}

func denied(reason string) error {
	return &sigv4.Error{Status: http.StatusForbidden, Code: sigv4.CodeAccessDenied, Message: "The policy does not allow this upload: " + reason + "."}
}

func errMalformed() error {
	return badRequest(codeMalformed, "The request body is not well-formed multipart/form-data.")
}

func errFieldsTooLong() error {
	return badRequest(codeFieldsTooLong, "Apart from its file, a form may have at most 20 KiB.")
}
