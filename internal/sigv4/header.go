package sigv4

import (
	"net/http"
	"strconv"
	"strings"
	"time"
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
func (c *claim) fromHeader(header http.Header, region string, now time.Time) error {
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
		return refuse(CodeInvalidRequest, "A signed request needs the header x-amz-content-sha256.")
	}
	if c.timestamp, c.signedAt, ok = requestTime(header); !ok {
		return errNoDate()
	}
	if err := c.setCredential(fields.credential, region); err != nil {
		return err
	}
	if err := c.setSignedHeaders(fields.signedHeaders); err != nil {
		return err
	}
	return checkSkew(c.timestamp, c.signedAt, now)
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
	if values := header[headerDate]; len(values) > 0 {
		t, ok = parseTimestamp(values[0])
		return values[0], t, ok
	}
	date := header.Get("Date")
	if t, ok = parseTimestamp(date); ok {
		return date, t, true
	}
	t, ok = parseHTTPDate(date)
	return t.Format(timestampLayout), t, ok
}

// parseHTTPDate also takes the zones that clients write in place of GMT, such
// as botocore's -0000 and rclone's UTC.
func parseHTTPDate(date string) (time.Time, bool) {
	t, err := http.ParseTime(date)
	if err != nil {
		t, err = time.Parse(time.RFC1123Z, strings.Replace(date, " UTC", " +0000", 1))
	}
	return t.UTC(), err == nil
}
