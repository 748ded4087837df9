package cors

import (
	"net/http"
	"slices"
	"strconv"
	"strings"
)

// Match returns the response headers of the first rule that allows the origin,
// the method and every one of requestHeaders. Those are the names listed in a
// preflight's Access-Control-Request-Headers, and nil for any other request.
// A nil Config, like a request without an origin, matches nothing.
func (c *Config) Match(origin, method string, requestHeaders []string) (http.Header, bool) {
	if c == nil || origin == "" {
		return nil, false
	}
	names := normalizeNames(requestHeaders)
	for i := range c.Rules {
		rule := &c.Rules[i]
		at := slices.IndexFunc(rule.AllowedOrigins, func(allowed string) bool { return matches(allowed, origin) })
		if at >= 0 && slices.Contains(rule.AllowedMethods, method) && rule.allowsHeaders(names) {
			return rule.responseHeaders(rule.AllowedOrigins[at], origin, names), true
		}
	}
	return nil, false
}

// normalizeNames gives header names the form in which S3 echoes them.
func normalizeNames(headers []string) []string {
	var names []string
	for _, header := range headers {
		if name := strings.ToLower(strings.TrimSpace(header)); name != "" {
			names = append(names, name)
		}
	}
	return names
}

func (r *Rule) allowsHeaders(names []string) bool {
	for _, name := range names {
		if !slices.ContainsFunc(r.AllowedHeaders, func(allowed string) bool { return matches(strings.ToLower(allowed), name) }) {
			return false
		}
	}
	return true
}

func (r *Rule) responseHeaders(allowedOrigin, origin string, names []string) http.Header {
	header := make(http.Header)
	// A rule open to every site must not invite the browser to send credentials.
	if allowedOrigin == "*" {
		header.Set("Access-Control-Allow-Origin", "*")
	} else {
		header.Set("Access-Control-Allow-Origin", origin)
		header.Set("Access-Control-Allow-Credentials", "true")
	}
	header.Set("Access-Control-Allow-Methods", strings.Join(r.AllowedMethods, ", "))
	if len(names) > 0 {
		header.Set("Access-Control-Allow-Headers", strings.Join(names, ", "))
	}
	if len(r.ExposeHeaders) > 0 {
		header.Set("Access-Control-Expose-Headers", strings.Join(r.ExposeHeaders, ", "))
	}
	if r.MaxAgeSeconds != nil {
		header.Set("Access-Control-Max-Age", strconv.Itoa(int(*r.MaxAgeSeconds)))
	}
	header.Set("Vary", "Origin, Access-Control-Request-Headers, Access-Control-Request-Method")
	return header
}

// matches compares value with a pattern that has at most one wildcard.
func matches(pattern, value string) bool {
	prefix, suffix, hasWildcard := strings.Cut(pattern, "*")
	if !hasWildcard {
		return value == pattern
	}
	rest, ok := strings.CutPrefix(value, prefix)
	return ok && strings.HasSuffix(rest, suffix)
}
