package sigv4

import (
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"
)

const (
	paramAlgorithm     = "X-Amz-Algorithm"
	paramContentSHA256 = "X-Amz-Content-Sha256"
	paramCredential    = "X-Amz-Credential"
	paramDate          = "X-Amz-Date"
	paramExpires       = "X-Amz-Expires"
	paramSecurityToken = "X-Amz-Security-Token"
	paramSignature     = "X-Amz-Signature"
	paramSignedHeaders = "X-Amz-SignedHeaders"

	maxExpiresSeconds = 7 * 24 * 60 * 60

	// Clients tell expiry from other denials by this exact message.
	messageExpired = "Request has expired"
)

// ParseQuery is url.ParseQuery, except that ';' is an ordinary character:
// clients leave it unescaped in prefixes and in X-Amz-SignedHeaders. Its error
// is an [*Error].
func ParseQuery(raw string) (url.Values, error) {
	query, err := url.ParseQuery(strings.ReplaceAll(raw, ";", "%3B"))
	if err != nil {
		return query, refuse(CodeInvalidURI, fmt.Sprintf("The query string cannot be parsed: %v.", err))
	}
	return query, nil
}

// fromQuery fills the claim from a presigned URL and checks that it is current.
func (c *claim) fromQuery(header http.Header, query url.Values, regions regionRule, now time.Time) error {
	for _, name := range [...]string{paramAlgorithm, paramCredential, paramDate, paramExpires, paramSignedHeaders, paramSignature} {
		if values := query[name]; len(values) != 1 || values[0] == "" {
			return c.malformed("A presigned URL needs exactly one value for " + name + ".")
		}
	}
	if query.Get(paramAlgorithm) != algorithm {
		return c.malformed(paramAlgorithm + " must be " + algorithm + ".")
	}
	c.signature, c.timestamp = query.Get(paramSignature), query.Get(paramDate)
	var ok bool
	if c.signedAt, ok = parseTimestamp(c.timestamp); !ok {
		return c.malformed(paramDate + " must have the form YYYYMMDDTHHMMSSZ.")
	}
	seconds, err := strconv.Atoi(query.Get(paramExpires))
	if err != nil || seconds < 0 || seconds > maxExpiresSeconds {
		return c.malformed(fmt.Sprintf("%s must be a number of seconds, not negative and at most %d (a week).", paramExpires, maxExpiresSeconds))
	}
	if err := c.setCredential(query.Get(paramCredential), regions); err != nil {
		return err
	}
	if err := c.setSignedHeaders(query.Get(paramSignedHeaders)); err != nil {
		return err
	}

	// Most URLs are signed before their payload is known, but a signer can pin it.
	switch {
	case c.signs(headerContentSHA256):
		c.payloadHash = header.Get(headerContentSHA256)
	case query.Has(paramContentSHA256):
		c.payloadHash = query.Get(paramContentSHA256)
	default:
		c.payloadHash = unsignedPayload
	}
	return checkValidity(c.signedAt, seconds, now)
}

// checkValidity allows for clock skew at the start of a URL's life only: its
// end is a promise to the signer.
func checkValidity(signedAt time.Time, seconds int, now time.Time) error {
	expires := signedAt.Add(time.Duration(seconds) * time.Second)
	switch {
	case signedAt.Sub(now) > maxSkew:
		return refuse(CodeAccessDenied, "Request is not yet valid",
			Detail{paramDate, strconv.FormatInt(signedAt.UnixMilli(), 10)},
			timeDetail("Expires", expires), timeDetail("ServerTime", now))
	case seconds == 0 || now.After(expires):
		return refuse(CodeAccessDenied, messageExpired,
			Detail{paramExpires, strconv.Itoa(seconds)},
			timeDetail("Expires", expires), timeDetail("ServerTime", now))
	default:
		return nil
	}
}
