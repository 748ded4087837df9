package s3api

import (
	"net/netip"
	"slices"
	"strings"
)

func (r *request) peer() netip.Addr {
	peer, _ := netip.ParseAddrPort(r.RemoteAddr)
	return peer.Addr().Unmap()
}

func (h *handler) trusts(address netip.Addr) bool {
	return slices.ContainsFunc(h.TrustedProxies, func(p netip.Prefix) bool { return p.Contains(address) })
}

// origin returns the client's address, and whether it came over TLS. Forwarding
// headers count only as far back as they were written by trusted proxies: the
// client chooses whatever comes before that.
func (r *request) origin() (address netip.Addr, secure bool) {
	if address, secure = r.peer(), r.TLS != nil; !r.handler.trusts(address) {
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
		if address = parsed.Unmap(); !r.handler.trusts(address) {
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
