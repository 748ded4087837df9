package s3api

import (
	"net/http"
	"net/netip"
)

// ClientOf returns the address that a request came from, and whether it came over
// TLS, just as a bucket's policy sees them.
func ClientOf(raw *http.Request, trustedProxies []netip.Prefix) (address netip.Addr, secure bool) {
	r := request{Request: raw, handler: &handler{Options: Options{TrustedProxies: trustedProxies}}}
	return r.origin()
}
