package sigv4

import (
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

// SignedHeadersInQuery returns the headers that a presigned URL lists as signed, and that the
// request has only as parameters. The JavaScript SDK v2 makes such URLs, so that whoever follows
// them need not send the headers. [Verifier.Verify] counts them as sent, so its caller must apply them.
func SignedHeadersInQuery(header http.Header, query url.Values) http.Header {
	signed := ";" + strings.ToLower(query.Get(paramSignedHeaders)) + ";"
	var found http.Header
	for _, parameter := range slices.Sorted(maps.Keys(query)) {
		name := strings.ToLower(parameter)
		if !mayComeInQuery(name) || !strings.Contains(signed, ";"+name+";") || lookUpHeader(header, name) != nil {
			continue
		}
		if found == nil {
			found = make(http.Header)
		}
		// Of two spellings of a name the last counts, in the same order for every caller.
		found[http.CanonicalHeaderKey(name)] = query[parameter]
	}
	return found
}

// mayComeInQuery leaves out the headers that describe the connection or frame the body. A
// signed Content-Length, above all, must be the length of what is sent.
func mayComeInQuery(name string) bool {
	switch name {
	case "cache-control", "content-disposition", "content-encoding", "content-language", "content-md5", "content-type", "expires",
		"if-match", "if-modified-since", "if-none-match", "if-unmodified-since", "range":
		return true
	}
	return strings.HasPrefix(name, amzPrefix)
}

// withHeaders returns r with more headers, and leaves r as it is.
func withHeaders(r *http.Request, more http.Header) *http.Request {
	if len(more) == 0 {
		return r
	}
	extended := *r
	extended.Header = maps.Clone(more)
	maps.Copy(extended.Header, r.Header)
	return &extended
}

// parameterFor returns the values of the parameter that has a header's name, in any case.
func parameterFor(query url.Values, header string) []string {
	for name, values := range query {
		if strings.EqualFold(name, header) {
			return values
		}
	}
	return nil
}
