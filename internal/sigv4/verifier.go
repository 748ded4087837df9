package sigv4

import (
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"
)

// Config holds what a Verifier needs. The service is always "s3".
type Config struct {
	// Region is the one that a credential scope must name, unless AnyRegion is set.
	Region string
	// AnyRegion accepts a signature for any region, since the operator has named none.
	AnyRegion bool
	// Domain, if set, makes BUCKET.Domain address a bucket. It must be the one
	// that requests are routed by: Version 2 signs the bucket, not the host.
	Domain string
	// Secrets resolves access keys.
	Secrets Secrets
	// Now is the clock; nil means time.Now.
	Now func() time.Time
}

// Method says how a request was authenticated.
type Method uint8

// The ways to send a request.
const (
	Anonymous Method = iota // without a signature
	Header                  // signed in the Authorization header
	Presigned               // signed in the query string
	Form                    // signed in the fields of a browser upload
)

// Version is a version of AWS's signing scheme.
type Version uint8

// The versions that are accepted.
const (
	V2 Version = 2
	V4 Version = 4
)

// Result describes a request that Verify or VerifyForm accepted.
type Result struct {
	// AccessKey is empty for an anonymous request.
	AccessKey AccessKey
	Method    Method
	// Version is zero for an anonymous request.
	Version Version
	// Signed is when the sender says that it signed. It is zero if unknown, as
	// for a URL or a form of Version 2.
	Signed time.Time
	// Body replaces the request's own body. It is nil only from VerifyForm.
	Body *Body
}

// Verifier checks signatures. It is safe for concurrent use.
type Verifier struct {
	regions regionRule
	domain  string
	secrets Secrets
	now     func() time.Time
	keys    keyCache
	// second verifies with the second secrets, if there can be any.
	second *Verifier
}

// NewVerifier returns a Verifier.
func NewVerifier(config Config) *Verifier {
	v := &Verifier{regions: regionRule{own: config.Region, acceptsAny: config.AnyRegion}, domain: strings.ToLower(config.Domain), secrets: config.Secrets, now: config.Now}
	if v.now == nil {
		v.now = time.Now
	}
	if source, ok := config.Secrets.(SecondSecrets); ok {
		config.Secrets = secondSecrets{source}
		v.second = NewVerifier(config)
	}
	return v
}

// Verify authenticates r, whose host and path must still be as the client sent
// them. query is r.URL.RawQuery as parsed by [ParseQuery].
//
// It never reads r.Body, so a refusal goes out before 100 Continue. Every
// error is an [*Error], except one that wraps a failure of [Secrets].
func (v *Verifier) Verify(r *http.Request, query url.Values) (Result, error) {
	return v.verify(r, query, v.regions)
}

// VerifyInAnyRegion is Verify for a request whose sender cannot know the region yet.
func (v *Verifier) VerifyInAnyRegion(r *http.Request, query url.Values) (Result, error) {
	return v.verify(r, query, regionRule{own: v.regions.own, acceptsAny: true})
}

func (v *Verifier) verify(r *http.Request, query url.Values, regions regionRule) (Result, error) {
	return v.withEitherSecret(func(v *Verifier) (Result, error) { return v.verifyRequest(r, query, regions) })
}

func (v *Verifier) verifyRequest(r *http.Request, query url.Values, regions regionRule) (Result, error) {
	method, version, err := detectMethod(r.Header, query)
	if err != nil {
		return Result{}, err
	}
	if hasSessionToken(r.Header, query) {
		return Result{}, errSessionToken()
	}
	switch version {
	case V2:
		return v.verifyV2(r, query, method)
	case V4:
		return v.verifyV4(r, query, method, regions)
	default:
		body, err := newBody(r, r.Header.Get(headerContentSHA256), nil)
		return Result{Body: body}, err
	}
}

func (v *Verifier) verifyV4(r *http.Request, query url.Values, method Method, regions regionRule) (Result, error) {
	c := claim{method: method}
	var err error
	if method == Header {
		err = c.fromHeader(r, regions, v.now())
	} else {
		r = withHeaders(r, SignedHeadersInQuery(r.Header, query))
		err = c.fromQuery(r.Header, query, regions, v.now())
	}
	if err != nil {
		return Result{}, err
	}
	if err := c.checkCoverage(r.Header, query); err != nil {
		return Result{}, err
	}
	chain, err := v.authenticate(r, query, &c)
	if err != nil {
		return Result{}, err
	}
	body, err := newBody(r, c.payloadMode(r.Header), chain)
	if err != nil {
		return Result{}, err
	}
	return Result{AccessKey: c.accessKey, Method: method, Version: V4, Signed: c.signedAt, Body: body}, nil
}

func (v *Verifier) secret(ctx context.Context, key AccessKey) (Secret, error) {
	secret, found, err := v.secrets.Secret(ctx, key)
	if err != nil {
		return "", fmt.Errorf("look up access key: %w", err)
	}
	if !found {
		return "", refuse(CodeInvalidAccessKeyID, "The access key is not known to this server.",
			Detail{"AWSAccessKeyId", string(key)})
	}
	return secret, nil
}

// authenticate checks the request's signature and returns the signer, ready
// for the signatures of any chunks that follow.
func (v *Verifier) authenticate(r *http.Request, query url.Values, c *claim) (*signer, error) {
	secret, err := v.secret(r.Context(), c.accessKey)
	if err != nil {
		return nil, err
	}
	id := c.keyID(secret)
	key, cached := v.keys.get(id)
	if !cached {
		key = deriveKey(id)
	}

	s := newSigner(key, c)
	canonical := appendCanonicalRequest(make([]byte, 0, 1024), r, query, c, foldTabs)
	ok := s.checkRequest(sha256.Sum256(canonical), c.signature)
	if !ok {
		// Signers disagree on a tab inside a header value: botocore folds it
		// like a space and aws-sdk-go-v2 leaves it alone.
		other := appendCanonicalRequest(nil, r, query, c, keepTabs)
		if !bytes.Equal(canonical, other) {
			canonical = other
			ok = s.checkRequest(sha256.Sum256(canonical), c.signature)
		}
	}
	if !ok {
		if c.method == Header && r.Header.Get(headerContentSHA256) == "" {
			return nil, errNoPayloadHash()
		}
		return nil, s.mismatch("request", c.signature, Detail{"CanonicalRequest", redactCanonicalRequest(string(canonical))})
	}
	if !cached {
		v.keys.put(id, key)
	}
	return s, nil
}
