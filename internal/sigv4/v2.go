package sigv4

import (
	"crypto/hmac"
	"crypto/sha1"
	"encoding/base64"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"s3gateway/internal/dates"
)

const (
	paramAccessKeyV2 = "AWSAccessKeyId"
	paramExpiresV2   = "Expires"
	paramSignatureV2 = "Signature"
)

// claimV2 is a claim of Signature Version 2.
type claimV2 struct {
	accessKey AccessKey
	signature string
	signedAt  time.Time // zero for a presigned URL
	// dates holds what a signer may have put on the date line.
	dates []string
	amz   amzHeaders
}

func (v *Verifier) verifyV2(r *http.Request, query url.Values, method Method) (Result, error) {
	c := claimV2{amz: collectAmzHeaders(r.Header)}
	var err error
	if method == Header {
		err = c.fromHeader(r.Header, v.now())
	} else {
		err = c.fromQuery(query, v.now())
	}
	if err != nil {
		return Result{}, err
	}
	resources, err := canonicalResources(r, query, v.domain)
	if err != nil {
		return Result{}, err
	}
	secret, err := v.secret(r.Context(), c.accessKey)
	if err != nil {
		return Result{}, err
	}
	texts := c.stringsToSign(r, resources)
	if !slices.ContainsFunc(texts, func(text string) bool { return matchesV2(secret, text, c.signature) }) {
		return Result{}, errMismatch("request", c.accessKey, redactStringToSign(texts[0]), c.signature)
	}
	body, err := newBody(r, c.amz["x-amz-content-sha256"], nil)
	if err != nil {
		return Result{}, err
	}
	return Result{AccessKey: c.accessKey, Method: method, Version: V2, Signed: c.signedAt, Body: body}, nil
}

// fromHeader fills the claim from an Authorization header and checks that it is current.
func (c *claimV2) fromHeader(header http.Header, now time.Time) error {
	key, signature, _ := strings.Cut(strings.TrimPrefix(header.Get(headerAuthorization), schemeV2+" "), ":")
	if key == "" || signature == "" || len(header[headerAuthorization]) > 1 {
		return refuse(CodeInvalidArgument, "The request must have one Authorization header, of the form AWS ACCESS-KEY:SIGNATURE.",
			Detail{"ArgumentName", headerAuthorization})
	}
	c.accessKey, c.signature = AccessKey(key), signature

	date := header.Get("Date")
	c.dates = []string{date}
	if values := header[headerDate]; len(values) > 0 {
		// x-amz-date is signed among the headers and should blank the date
		// line, but botocore fills that line all the same.
		c.dates = slices.Compact([]string{"", date})
		date = values[0]
	}
	var err error
	c.signedAt, err = dates.Parse(date)
	if err != nil || c.signedAt.Unix() < 0 {
		return errNoDate()
	}
	return checkSkew(date, c.signedAt, now)
}

// fromQuery fills the claim from a presigned URL and checks that it is current.
// Unlike Version 4, this one puts no limit on a URL's life.
func (c *claimV2) fromQuery(query url.Values, now time.Time) error {
	for _, name := range [...]string{paramAccessKeyV2, paramExpiresV2, paramSignatureV2} {
		if values := query[name]; len(values) != 1 || values[0] == "" {
			return refuse(CodeAccessDenied, "A presigned URL of Signature Version 2 needs exactly one value for "+name+".")
		}
	}
	c.accessKey, c.signature = AccessKey(query.Get(paramAccessKeyV2)), query.Get(paramSignatureV2)
	c.dates = query[paramExpiresV2]
	expires, err := strconv.ParseInt(c.dates[0], 10, 64)
	if err != nil {
		return refuse(CodeAccessDenied, paramExpiresV2+" must be a time in seconds since 1970.")
	}
	if now.Unix() > expires {
		return refuse(CodeAccessDenied, messageExpired, timeDetail("Expires", time.Unix(expires, 0)), timeDetail("ServerTime", now))
	}
	return c.amz.addParameters(query)
}

// stringsToSign returns each way in which clients spell this request, the
// documented one first.
//
// Content-MD5 and Content-Type count only as headers. botocore repeats them in
// a presigned query, but nothing would hold the upload to them there.
func (c *claimV2) stringsToSign(r *http.Request, resources []string) []string {
	head := r.Method + "\n" + joinValues(r.Header["Content-Md5"]) + "\n" + joinValues(r.Header["Content-Type"]) + "\n"
	amz := c.amz.canonical()
	var texts []string
	for _, date := range c.dates {
		for _, resource := range resources {
			texts = append(texts, head+date+"\n"+amz+resource)
		}
	}
	return texts
}

func matchesV2(secret Secret, text, signature string) bool {
	mac := hmac.New(sha1.New, []byte(secret))
	mac.Write([]byte(text))
	return hmac.Equal(base64.StdEncoding.AppendEncode(nil, mac.Sum(nil)), []byte(signature))
}
