package s3api

import (
	"net/http"
	"net/netip"
	"slices"
	"strings"
)

func peerOf(r *http.Request) netip.Addr {
	peer, _ := netip.ParseAddrPort(r.RemoteAddr)
	return peer.Addr().Unmap()
}

func among(proxies []netip.Prefix, address netip.Addr) bool {
	return slices.ContainsFunc(proxies, func(p netip.Prefix) bool { return p.Contains(address) })
}

func (r *request) origin() (address netip.Addr, secure bool) {
	return ClientOf(r.Request, r.handler.TrustedProxies)
}

// ClientOf returns the address that a request came from, and whether it came over TLS, as a
// bucket's policy sees them. Forwarding headers count only as far back as they were written
// by trusted proxies: the client chooses whatever comes before that.
func ClientOf(r *http.Request, trustedProxies []netip.Prefix) (address netip.Addr, secure bool) {
	if address, secure = peerOf(r), r.TLS != nil; !among(trustedProxies, address) {
		return address, secure
	}
	if protocols := splitList(r.Header["X-Forwarded-Proto"]); len(protocols) > 0 {
		secure = strings.EqualFold(protocols[len(protocols)-1], "https")
	}
	for _, hop := range slices.Backward(splitList(r.Header["X-Forwarded-For"])) {
		parsed, err := netip.ParseAddr(hop)
		if withPort, portErr := netip.ParseAddrPort(hop); err != nil && portErr == nil {
			parsed = withPort.Addr()
		}
		if address = parsed.Unmap(); !among(trustedProxies, address) {
			break
		}
	}
	return address, secure
}

// splitList returns the items of a header that is a list between commas.
func splitList(values []string) (items []string) {
	for _, value := range values {
		for item := range strings.SplitSeq(value, ",") {
			if item = strings.TrimSpace(item); item != "" {
				items = append(items, item)
			}
		}
	}
	return items
}
