package access

import (
	"cmp"
	"context"
	"crypto/tls"
	"net/http"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"s3gateway/internal/policy"
	"s3gateway/internal/sigv4"
	"s3gateway/meta"
)

// Origin is where a request came from: the client, and not a trusted proxy in between.
type Origin struct {
	Address netip.Addr
	Secure  bool
	// TLSVersion, such as "1.3", is empty without TLS and behind a proxy.
	TLSVersion string `json:",omitempty"`
	// Region is that of the server which was asked, whatever region the client signed for.
	Region string `json:",omitempty"`
}

// TLSVersionOf returns the version of TLS that a client used. Of a request that a trusted
// proxy has forwarded it is unknown: the connection that we see is the proxy's own.
func TLSVersionOf(r *http.Request, trustedProxies []netip.Prefix) string {
	if r.TLS == nil {
		return ""
	}
	peer, _ := netip.ParseAddrPort(r.RemoteAddr) // A peer without an address is no proxy.
	trusted := slices.ContainsFunc(trustedProxies, func(p netip.Prefix) bool { return p.Contains(peer.Addr().Unmap()) })
	if trusted && (r.Header["X-Forwarded-For"] != nil || r.Header["X-Forwarded-Proto"] != nil) {
		return ""
	}
	return strings.TrimPrefix(tls.VersionName(r.TLS.Version), "TLS ")
}

// Caller is all that a policy can ask about who sent a request, and how. A background
// job stores it as JSON, to go on with the rights of whoever started it.
type Caller struct {
	// User is empty for an anonymous request.
	User meta.UserID
	Origin
	// These are the values of the condition keys of the same names, or empty if absent.
	AuthType, SignatureVersion, SignatureAge string `json:",omitempty"`
	UserAgent, Referer, ContentSHA256        string `json:",omitempty"`
}

// NewCaller describes the sender of a request whose signature has been verified.
func NewCaller(r *http.Request, user meta.UserID, signed sigv4.Result, origin Origin, now time.Time) Caller {
	c := Caller{
		User: user, Origin: origin,
		UserAgent: r.Header.Get("User-Agent"), Referer: r.Header.Get("Referer"), ContentSHA256: r.Header.Get("X-Amz-Content-Sha256"),
	}
	switch signed.Method {
	case sigv4.Header:
		c.AuthType = "REST-HEADER"
	case sigv4.Presigned:
		c.AuthType = "REST-QUERY-STRING"
	case sigv4.Form:
		c.AuthType = "POST"
	case sigv4.Anonymous:
	}
	switch signed.Version {
	case sigv4.V2:
		c.SignatureVersion = "AWS"
	case sigv4.V4:
		c.SignatureVersion = "AWS4-HMAC-SHA256"
	}
	if !signed.Signed.IsZero() {
		c.SignatureAge = strconv.FormatInt(now.Sub(signed.Signed).Milliseconds(), 10)
	}
	return c
}

// Value returns a condition key about the caller or the time, which is empty if it is
// absent. It reports whether the key is one of those.
func (c Caller) Value(key policy.Key, now time.Time) (value string, known bool) {
	user := string(c.User)
	switch key {
	case policy.KeyCurrentTime:
		return now.UTC().Format(time.RFC3339), true
	case policy.KeyEpochTime:
		return strconv.FormatInt(now.Unix(), 10), true
	case policy.KeySourceIP:
		if !c.Address.IsValid() {
			return "", true
		}
		return c.Address.String(), true
	case policy.KeySecureTransport:
		return strconv.FormatBool(c.Secure), true
	case policy.KeyTLSVersion:
		return c.TLSVersion, true
	case policy.KeyRequestedRegion:
		return c.Region, true
	case policy.KeyUsername:
		return user, true
	case policy.KeyUserID, policy.KeyPrincipalAccount:
		return cmp.Or(user, "anonymous"), true
	case policy.KeyPrincipalARN:
		if user == "" {
			return "", true
		}
		return "arn:aws:iam::" + user + ":root", true
	case policy.KeyPrincipalType:
		if user == "" {
			return "Anonymous", true
		}
		return "Account", true
	case policy.KeyAuthType:
		return c.AuthType, true
	case policy.KeySignatureVersion:
		return c.SignatureVersion, true
	case policy.KeySignatureAge:
		return c.SignatureAge, true
	case policy.KeyUserAgent:
		return c.UserAgent, true
	case policy.KeyReferer:
		return c.Referer, true
	case policy.KeyContentSHA256:
		return c.ContentSHA256, true
	default:
		return "", false
	}
}

type callerKey struct{}

// WithCaller says whose rights bound the commands that run with a context. With nil they
// are the server's own work, which nothing bounds.
func WithCaller(ctx context.Context, caller *Caller) context.Context {
	return context.WithValue(ctx, callerKey{}, caller)
}

// CallerOf returns the caller of a context, or nil for the server's own work.
func CallerOf(ctx context.Context) *Caller {
	caller, _ := ctx.Value(callerKey{}).(*Caller)
	return caller
}
