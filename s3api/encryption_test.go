package s3api

import (
	"crypto/md5"
	"encoding/base64"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"testing"
)

func TestCustomerKeyNeedsAPrivateConnection(t *testing.T) {
	h := &handler{Options: Options{TrustedProxies: []netip.Prefix{netip.MustParsePrefix("198.51.100.0/24")}}}
	key := make([]byte, 32)
	digest := md5.Sum(key)
	for _, c := range []struct {
		scheme, peer string
		accepted     bool
	}{
		{"https", "192.0.2.1:1", true}, {"http", "127.0.0.1:1", true}, {"http", "[::1]:1", true},
		{"http", "198.51.100.7:1", true}, {"http", "192.0.2.1:1", false},
	} {
		raw := httptest.NewRequestWithContext(t.Context(), http.MethodGet, c.scheme+"://s3.test/b/k", nil)
		raw.RemoteAddr = c.peer
		raw.Header.Set("X-Forwarded-Proto", "https")
		raw.Header.Set(customerPrefix+"Algorithm", aes256)
		raw.Header.Set(customerPrefix+"Key", base64.StdEncoding.EncodeToString(key))
		raw.Header.Set(customerPrefix+"Key-Md5", base64.StdEncoding.EncodeToString(digest[:]))
		if _, err := (&request{Request: raw, handler: h}).customerKey(customerPrefix); (err == nil) != c.accepted {
			t.Errorf("%s from %s: %v", c.scheme, c.peer, err)
		}
	}
}
