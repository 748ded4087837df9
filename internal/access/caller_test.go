package access_test

import (
	"crypto/tls"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"testing"

	"s3gateway/internal/access"
)

func TestTheTLSVersionIsNeverThatOfAProxy(t *testing.T) {
	proxies := []netip.Prefix{netip.MustParsePrefix("10.0.0.0/8")}
	for _, test := range []struct{ peer, header, want string }{
		{"192.0.2.1:1", "Accept", "1.3"},
		{"192.0.2.1:1", "X-Forwarded-Proto", "1.3"},
		{"10.0.0.1:1", "Accept", "1.3"},
		{"10.0.0.1:1", "X-Forwarded-Proto", ""},
		{"[::ffff:10.0.0.1]:1", "X-Forwarded-For", ""},
	} {
		r := httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/", nil)
		r.RemoteAddr, r.TLS = test.peer, &tls.ConnectionState{Version: tls.VersionTLS13}
		r.Header.Set(test.header, "value")
		if got := access.TLSVersionOf(r, proxies); got != test.want {
			t.Errorf("from %s with %s: got %q, want %q", test.peer, test.header, got, test.want)
		}
	}
}
