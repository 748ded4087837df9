package sigv4

import (
	"net/http"
	"net/url"
	"strings"
)

const (
	algorithm    = "AWS4-HMAC-SHA256"
	algorithmV4A = "AWS4-ECDSA-P256-SHA256"
)

// detectMethod finds out how a request is signed. Any trace of a signature
// that cannot be checked is a refusal: were it taken as anonymous, a client
// with a wrong setting would work on public buckets and fail obscurely on others.
func detectMethod(header http.Header, query url.Values) (Method, error) {
	authorization := header[headerAuthorization]
	inHeader := len(authorization) > 1 || len(authorization) == 1 && authorization[0] != ""
	inQuery := query.Has(paramAlgorithm) || query.Has(paramCredential) || query.Has(paramSignature)
	inQueryV2 := query.Has("AWSAccessKeyId") || query.Has("Signature")

	switch {
	case inHeader && (inQuery || inQueryV2):
		return 0, refuse(CodeInvalidArgument, "Sign either in the Authorization header or in the query string, not in both.",
			Detail{"ArgumentName", headerAuthorization})
	case inHeader:
		scheme, _, _ := strings.Cut(authorization[0], " ")
		return Header, checkScheme(scheme)
	case inQuery && query.Get(paramAlgorithm) == algorithmV4A:
		return 0, errVersion("4A")
	case inQuery:
		return Presigned, nil
	case inQueryV2:
		return 0, errVersion("2")
	default:
		return Anonymous, nil
	}
}

func checkScheme(scheme string) error {
	switch scheme {
	case algorithm:
		return nil
	case algorithmV4A:
		return errVersion("4A")
	case "AWS":
		return errVersion("2")
	default:
		// The value is not echoed: under another scheme it may be a password.
		return refuse(CodeInvalidArgument, "The Authorization header must use the "+algorithm+" scheme.",
			Detail{"ArgumentName", headerAuthorization})
	}
}

func errVersion(version string) error {
	return refuse(CodeInvalidRequest,
		"Signature Version "+version+" is not supported. Set the client to Signature Version 4 ("+algorithm+", also called s3v4).")
}

// hasSessionToken overlooks an empty token, which is what some clients make of
// an empty setting.
func hasSessionToken(header http.Header, query url.Values) bool {
	return header.Get(headerSecurityToken) != "" || query.Get(paramSecurityToken) != ""
}
