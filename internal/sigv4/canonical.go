package sigv4

import (
	"cmp"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

// tabRule says whether a tab inside a header value counts as a space.
type tabRule bool

const (
	foldTabs tabRule = true
	keepTabs tabRule = false
)

// slashRule says whether percent-encoding spares '/'.
type slashRule bool

const (
	keepSlashes   slashRule = true
	escapeSlashes slashRule = false
)

func appendCanonicalRequest(dst []byte, r *http.Request, query url.Values, c *claim, tabs tabRule) []byte {
	dst = append(dst, r.Method...)
	dst = append(dst, '\n')
	// Starting from the decoded path makes the signature cover the key that
	// the server acts on, however a client or a proxy chose to escape it.
	dst = appendEscaped(dst, cmp.Or(r.URL.Path, "/"), keepSlashes)
	dst = append(dst, '\n')
	dst = appendCanonicalQuery(dst, query)
	dst = append(dst, '\n')
	for _, name := range c.signedHeaders {
		dst = append(dst, name...)
		dst = append(dst, ':')
		dst = appendHeaderValue(dst, r, name, tabs)
		dst = append(dst, '\n')
	}
	dst = append(dst, '\n')
	for i, name := range c.signedHeaders {
		if i > 0 {
			dst = append(dst, ';')
		}
		dst = append(dst, name...)
	}
	dst = append(dst, '\n')
	return append(dst, c.payloadHash...)
}

func appendCanonicalQuery(dst []byte, query url.Values) []byte {
	type param struct{ name, value string }
	params := make([]param, 0, 16)
	for name, values := range query {
		if name == paramSignature {
			continue
		}
		for _, value := range values {
			params = append(params, param{name, value})
		}
	}
	slices.SortFunc(params, func(a, b param) int {
		return cmp.Or(compareEscaped(a.name, b.name), compareEscaped(a.value, b.value))
	})
	for i, p := range params {
		if i > 0 {
			dst = append(dst, '&')
		}
		dst = appendEscaped(dst, p.name, escapeSlashes)
		dst = append(dst, '=')
		dst = appendEscaped(dst, p.value, escapeSlashes)
	}
	return dst
}

// compareEscaped orders a and b as their percent-encoded forms would sort.
// Since '%' is below every unreserved character, escaped bytes come first.
func compareEscaped(a, b string) int {
	for i := range min(len(a), len(b)) {
		switch x, y := a[i], b[i]; {
		case x == y:
		case unreserved(x) == unreserved(y):
			return cmp.Compare(x, y)
		case unreserved(x):
			return 1
		default:
			return -1
		}
	}
	return cmp.Compare(len(a), len(b))
}

func unreserved(b byte) bool {
	return 'a' <= b && b <= 'z' || 'A' <= b && b <= 'Z' || '0' <= b && b <= '9' ||
		b == '-' || b == '.' || b == '_' || b == '~'
}

func appendEscaped(dst []byte, s string, slashes slashRule) []byte {
	const digits = "0123456789ABCDEF"
	for i := range len(s) {
		if b := s[i]; unreserved(b) || b == '/' && slashes == keepSlashes {
			dst = append(dst, b)
		} else {
			dst = append(dst, '%', digits[b>>4], digits[b&0xf])
		}
	}
	return dst
}

func appendHeaderValue(dst []byte, r *http.Request, name string, tabs tabRule) []byte {
	if name == "host" {
		return append(dst, r.Host...)
	}
	values := lookUpHeader(r.Header, name)
	if len(values) == 0 {
		return append(dst, consumedHeader(r, name)...)
	}
	for i, value := range values {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = appendFolded(dst, value, tabs)
	}
	return dst
}

// lookUpHeader is header.Values for a name in lower case, without the
// allocation that Values makes for each such name.
func lookUpHeader(header http.Header, name string) []string {
	key := append(make([]byte, 0, 64), name...)
	for i, b := range key {
		if 'a' <= b && b <= 'z' && (i == 0 || key[i-1] == '-') {
			key[i] -= 'a' - 'A'
		}
	}
	return header[string(key)]
}

// consumedHeader reconstructs a header that net/http acts on and then removes.
func consumedHeader(r *http.Request, name string) string {
	switch name {
	case "content-length":
		if r.ContentLength >= 0 {
			return strconv.FormatInt(r.ContentLength, 10)
		}
	case "expect":
		// HTTP/2 leaves no trace of it, but HTTP defines no other value.
		return "100-continue"
	case "trailer":
		// Case and order are lost; this is how S3 clients spell their names.
		return strings.ToLower(strings.Join(slices.Sorted(maps.Keys(r.Trailer)), ","))
	case "transfer-encoding":
		return strings.Join(r.TransferEncoding, ",")
	}
	return ""
}

// appendFolded trims value and reduces each run of spaces in it to one.
func appendFolded(dst []byte, value string, tabs tabRule) []byte {
	value = strings.Trim(value, " \t")
	var previous byte
	for i := range len(value) {
		b := value[i]
		if b == '\t' && tabs == foldTabs {
			b = ' '
		}
		if b != ' ' || previous != ' ' {
			dst = append(dst, b)
		}
		previous = b
	}
	return dst
}
