package sigv4

import (
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"
)

const (
	service    = "s3"
	terminator = "aws4_request"

	timestampLayout = "20060102T150405Z"
	dayLen          = len("20060102")

	// maxSkew is how far a client's clock may be from the server's.
	maxSkew = 15 * time.Minute
)

// A claim is what a request says about its own signature, from whichever place
// it says it. Nothing in it is trusted until the signature has been checked.
type claim struct {
	method        Method
	accessKey     AccessKey
	scope         string // day/region/service/terminator
	region        string
	timestamp     string    // in timestampLayout
	signedAt      time.Time // timestamp, parsed
	signedHeaders []string  // in lower case, sorted, distinct
	payloadHash   string    // the last line of the canonical request
	signature     string
}

// malformed reports a fault in the claim, under the code that S3 has for the
// place it came from.
func (c *claim) malformed(message string, details ...Detail) error {
	switch c.method {
	case Presigned:
		return refuse(CodeAuthorizationQueryParametersError, message, details...)
	case Form:
		return refuse(CodeInvalidArgument, message, details...)
	default:
		return refuse(CodeAuthorizationHeaderMalformed, message, details...)
	}
}

func (c *claim) keyID(secret Secret) keyID {
	return keyID{secret: secret, day: [dayLen]byte([]byte(c.timestamp[:dayLen])), region: c.region}
}

// setCredential checks the credential's scope against the server and against
// c.timestamp, which must be set.
func (c *claim) setCredential(credential string, regions regionRule) error {
	key, scope, _ := strings.Cut(credential, "/")
	if key == "" || strings.Count(scope, "/") != 3 {
		return c.malformed("The credential must have the form ACCESS-KEY/YYYYMMDD/REGION/s3/aws4_request.")
	}
	day, rest, _ := strings.Cut(scope, "/")
	gotRegion, rest, _ := strings.Cut(rest, "/")
	gotService, gotTerminator, _ := strings.Cut(rest, "/")

	switch {
	case day != c.timestamp[:dayLen]:
		return c.malformed(fmt.Sprintf("The credential is dated %q, but the request is dated %q.", day, c.timestamp[:dayLen]))
	case !regions.accepts(gotRegion):
		// SDKs read Region and sign again by themselves.
		return c.malformed(fmt.Sprintf("The credential names the region %q, but this server is in %q.", gotRegion, regions.own),
			Detail{"Region", regions.own})
	case gotService != service:
		return c.malformed(fmt.Sprintf("The credential names the service %q, but this server is %q.", gotService, service))
	case gotTerminator != terminator:
		return c.malformed(fmt.Sprintf("The credential ends in %q instead of %q.", gotTerminator, terminator))
	}
	c.accessKey, c.scope, c.region = AccessKey(key), scope, gotRegion
	return nil
}

func (c *claim) setSignedHeaders(list string) error {
	names := strings.Split(strings.ToLower(list), ";")
	slices.Sort(names)
	if names[0] == "" {
		return c.malformed("The list of signed headers has an empty name in it.")
	}
	// Naming one large header over and over would blow up the canonical request.
	c.signedHeaders = slices.Compact(names)
	return nil
}

func (c *claim) signs(name string) bool {
	_, found := slices.BinarySearchFunc(c.signedHeaders, name, compareFolded)
	return found
}

// compareFolded orders lower against the lower-case form of name, without
// allocating that form.
func compareFolded(lower, name string) int {
	for i := range min(len(lower), len(name)) {
		b := name[i]
		if 'A' <= b && b <= 'Z' {
			b += 'a' - 'A'
		}
		if lower[i] != b {
			return int(lower[i]) - int(b)
		}
	}
	return len(lower) - len(name)
}

// checkCoverage refuses headers that could change what a request does without
// being signed. S3 exempts x-amz-content-sha256, whose value has its own line
// in the canonical request.
func (c *claim) checkCoverage(header http.Header, query url.Values) error {
	var unsigned []string
	if !c.signs("host") {
		unsigned = append(unsigned, "host")
	}
	for name, values := range header {
		if !strings.HasPrefix(name, "X-Amz-") || name == headerContentSHA256 || c.signs(name) {
			continue
		}
		// A browser's script often sends a header that the signer has moved into the URL.
		if c.method != Presigned || !slices.Equal(values, parameterFor(query, name)) {
			unsigned = append(unsigned, strings.ToLower(name))
		}
	}
	if len(unsigned) == 0 {
		return nil
	}
	slices.Sort(unsigned)
	return refuse(CodeAccessDenied, "The signature must cover Host and every x-amz-* header of the request.",
		Detail{"HeadersNotSigned", strings.Join(unsigned, ", ")})
}

// payloadMode returns the x-amz-content-sha256 value that governs the body.
// The holder of a presigned URL may pick one only if the signer left it open.
func (c *claim) payloadMode(header http.Header) string {
	if c.payloadHash == unsignedPayload {
		return header.Get(headerContentSHA256)
	}
	return c.payloadHash
}

func parseTimestamp(s string) (time.Time, bool) {
	t, err := time.Parse(timestampLayout, s)
	// time.Parse lets fractions of a second through; the length does not.
	return t, err == nil && len(s) == len(timestampLayout)
}

func timeDetail(name string, t time.Time) Detail {
	return Detail{name, t.UTC().Format(time.RFC3339)}
}
