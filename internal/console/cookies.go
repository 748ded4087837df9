package console

import (
	"encoding/base64"
	"net"
	"net/http"
	"strings"
	"time"

	"s3gateway/internal/layout"
)

// purpose names a sealed value, and keeps one kind from passing for another.
type purpose string

const (
	sessionCookie purpose = "gateway-session"
	noticeCookie  purpose = "gateway-notice"
)

// seal encrypts a value for the browser to bring back. Any gateway with the same
// master keys can open it, so none has to remember anything.
func (c *console) seal(p purpose, value []byte) string {
	sealed := c.Engine.Ring().Seal(value, []byte("console "+p))
	return base64.RawURLEncoding.EncodeToString(append(sealed.Master[:], sealed.Box...))
}

func (c *console) unseal(p purpose, text string) (value []byte, ok bool) {
	raw, err := base64.RawURLEncoding.DecodeString(text)
	const idSize = len(layout.KeyID{})
	if err != nil || len(raw) < idSize {
		return nil, false
	}
	value, err = c.Engine.Ring().Open(layout.Sealed{Master: layout.KeyID(raw), Box: string(raw[idSize:])}, []byte("console "+p))
	return value, err == nil
}

func (v *visit) newCookie(p purpose) *http.Cookie {
	cookie := &http.Cookie{Name: string(p), Path: "/", HttpOnly: true, SameSite: http.SameSiteStrictMode}
	// Cookies ignore ports, and two stores on one host must not sign each other out.
	if _, port, err := net.SplitHostPort(v.r.Host); err == nil {
		cookie.Name += "-" + port
	}
	if _, cookie.Secure = v.Client(v.r); cookie.Secure {
		cookie.Name = "__Host-" + cookie.Name
	}
	return cookie
}

func (v *visit) setCookie(p purpose, value []byte, life time.Duration) {
	cookie := v.newCookie(p)
	cookie.Value, cookie.MaxAge = v.seal(p, value), int(life.Seconds())
	http.SetCookie(v.w, cookie)
}

func (v *visit) clearCookie(p purpose) {
	cookie := v.newCookie(p)
	cookie.MaxAge = -1
	http.SetCookie(v.w, cookie)
}

// clearEverywhere expires a cookie under each path and domain with which it could
// have come. Signing in replaces only the console's own, so another would stay for good.
func (v *visit) clearEverywhere(p purpose) {
	cookie := v.newCookie(p)
	cookie.MaxAge = -1
	for _, cookie.Domain = range cookieDomains(v.r.Host) {
		for _, cookie.Path = range cookiePaths(v.r.URL.EscapedPath()) {
			http.SetCookie(v.w, cookie)
		}
	}
}

// These bound the reply, whatever is asked for. No page of the console is deeper.
const maxCookiePaths, maxCookieDomains, maxCookieAttribute = 12, 8, 1024

// cookiePaths returns the paths of the cookies that a browser sends to a page.
func cookiePaths(page string) []string {
	paths := []string{"/"}
	for end := 2; end <= min(len(page), maxCookieAttribute) && len(paths) < maxCookiePaths; end++ {
		if end == len(page) || page[end] == '/' || page[end-1] == '/' {
			paths = append(paths, page[:end])
		}
	}
	return paths
}

// cookieDomains does the same for a host. The empty domain is the host alone.
func cookieDomains(host string) []string {
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	domains := []string{""}
	for net.ParseIP(host) == nil && len(host) <= maxCookieAttribute && strings.Contains(host, ".") && len(domains) < maxCookieDomains {
		domains = append(domains, host)
		_, host, _ = strings.Cut(host, ".")
	}
	return domains
}

// cookie refuses to choose between two: a page stored in S3 on the same host could
// have added one, to make the visitor work as somebody else.
func (v *visit) cookie(p purpose) (value []byte, ok bool) {
	found := v.r.CookiesNamed(v.newCookie(p).Name)
	if len(found) > 1 {
		v.clearEverywhere(p)
	}
	if len(found) != 1 {
		return nil, false
	}
	return v.unseal(p, found[0].Value)
}

// done ends an action: it goes to a page, which says what happened.
func (v *visit) done(to link, notice string) error {
	v.setCookie(noticeCookie, []byte(notice), time.Minute)
	return v.redirect(to)
}

func (v *visit) takeNotice() string {
	notice, ok := v.cookie(noticeCookie)
	if ok {
		v.clearCookie(noticeCookie)
	}
	return string(notice)
}
