package sigv4

import (
	"net/http"
	"net/url"
	"strings"
)

const (
	algorithm    = "AWS4-HMAC-SHA256"
	algorithmV4A = "AWS4-ECDSA-P256-SHA256"
	schemeV2     = "AWS"
)

// detectMethod finds out how a request is signed. Any trace of a signature
// that cannot be checked is a refusal: were it taken as anonymous, a client
// with a wrong setting would work on public buckets and fail obscurely on others.
func detectMethod(header http.Header, query url.Values) (Method, Version, error) {
	authorization := header[headerAuthorization]
	inHeader := len(authorization) > 1 || len(authorization) == 1 && authorization[0] != ""
	inQuery := query.Has(paramAlgorithm) || query.Has(paramCredential) || query.Has(paramSignature)
	inQueryV2 := query.Has(paramAccessKeyV2) || query.Has(paramSignatureV2)

	switch {
	case inHeader && (inQuery || inQueryV2):
		return 0, 0, refuse(CodeInvalidArgument, "Sign either in the Authorization header or in the query string, not in both.",
			Detail{"ArgumentName", headerAuthorization})
	case inHeader:
		scheme, _, _ := strings.Cut(authorization[0], " ")
		version, err := schemeVersion(scheme)
		return Header, version, err
	case inQuery && query.Get(paramAlgorithm) == algorithmV4A:
		return 0, 0, errV4A()
	case inQuery:
		return Presigned, V4, nil
	case inQueryV2:
		return Presigned, V2, nil
	default:
		return Anonymous, 0, nil
	}
}

func schemeVersion(scheme string) (Version, error) {
	switch scheme {
	case algorithm:
		return V4, nil
	case schemeV2:
		return V2, nil
	case algorithmV4A:
		return 0, errV4A()
	default:
		// The value is not echoed: under another scheme it may be a password.
		return 0, refuse(CodeInvalidArgument, "The Authorization header must use the scheme "+algorithm+" or "+schemeV2+".",
			Detail{"ArgumentName", headerAuthorization})
	}
}

func errV4A() error {
	return refuse(CodeInvalidRequest,
		"Signature Version 4A is not supported. Set the client to Signature Version 4 ("+algorithm+", also called s3v4).")
}

// hasSessionToken overlooks an empty token, which is what some clients make of
// an empty setting.
func hasSessionToken(header http.Header, query url.Values) bool {
	return header.Get(headerSecurityToken) != "" || query.Get(paramSecurityToken) != "" || query.Get(fieldSecurityToken) != ""
}

func errSessionToken() error {
	return refuse(CodeInvalidToken, "This server issues no session tokens; sign with an access key and its secret alone.")
}
