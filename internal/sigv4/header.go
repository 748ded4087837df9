package sigv4

import (
	"net/http"
	"strconv"
	"strings"
	"time"

	"s3gateway/internal/dates"
)

// Header names, spelled as the keys of http.Header.
const (
	headerAuthorization = "Authorization"
	headerContentSHA256 = "X-Amz-Content-Sha256"
	headerDate          = "X-Amz-Date"
	headerDecodedLength = "X-Amz-Decoded-Content-Length"
	headerSecurityToken = "X-Amz-Security-Token"
	headerTrailer       = "X-Amz-Trailer"
)

// fromHeader fills the claim from an Authorization header and checks that it is current.
func (c *claim) fromHeader(r *http.Request, regions regionRule, now time.Time) error {
	header := r.Header
	if len(header[headerAuthorization]) > 1 {
		return c.malformed("The request has more than one Authorization header.")
	}
	fields, ok := parseAuthorization(header.Get(headerAuthorization))
	if !ok {
		return c.malformed("The Authorization header must hold Credential, SignedHeaders and Signature, once each and separated by commas.")
	}
	c.signature = fields.signature

	c.payloadHash = header.Get(headerContentSHA256)
	if c.payloadHash == "" {
		if r.ContentLength != 0 {
			return errNoPayloadHash()
		}
		// Signers that were made for AWS's other services, such as curl's, leave the header out.
		c.payloadHash = emptySHA256
	}
	if c.timestamp, c.signedAt, ok = requestTime(header); !ok {
		return errNoDate()
	}
	if err := c.setCredential(fields.credential, regions); err != nil {
		return err
	}
	if err := c.setSignedHeaders(fields.signedHeaders); err != nil {
		return err
	}
	return checkSkew(c.timestamp, c.signedAt, now)
}

func errNoPayloadHash() error {
	return refuse(CodeInvalidRequest, "A signed request needs the header x-amz-content-sha256, unless it has no body and is signed for an empty one.")
}

func errNoDate() error {
	return refuse(CodeAccessDenied, "A signed request needs a valid x-amz-date or Date header.")
}

func checkSkew(timestamp string, signedAt, now time.Time) error {
	if now.Sub(signedAt).Abs() > maxSkew {
		return refuse(CodeRequestTimeTooSkewed, "The time of the request is too far from the server's time.",
			Detail{"RequestTime", timestamp},
			timeDetail("ServerTime", now),
			Detail{"MaxAllowedSkewMilliseconds", strconv.FormatInt(maxSkew.Milliseconds(), 10)})
	}
	return nil
}

type authorizationFields struct{ credential, signedHeaders, signature string }

func parseAuthorization(value string) (authorizationFields, bool) {
	var fields authorizationFields
	list, ok := strings.CutPrefix(value, algorithm+" ")
	if !ok {
		return fields, false
	}
	for item := range strings.SplitSeq(list, ",") {
		name, text, _ := strings.Cut(strings.TrimSpace(item), "=")
		var field *string
		switch name {
		case "Credential":
			field = &fields.credential
		case "SignedHeaders":
			field = &fields.signedHeaders
		case "Signature":
			field = &fields.signature
		}
		if field == nil || *field != "" || text == "" {
			return fields, false
		}
		*field = text
	}
	return fields, fields.credential != "" && fields.signedHeaders != "" && fields.signature != ""
}

// requestTime returns the time of signing, both as the string to sign spells
// it and parsed.
func requestTime(header http.Header) (timestamp string, t time.Time, ok bool) {
	date := header.Get("Date")
	if values := header[headerDate]; len(values) > 0 {
		date = values[0]
	}
	if t, ok = parseTimestamp(date); ok {
		return date, t, true
	}
	t, err := dates.Parse(date)
	// The string to sign has no room for a fraction of a second.
	return t.Format(timestampLayout), t, err == nil && t.Nanosecond() == 0
}
