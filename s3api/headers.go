package s3api

import (
	"cmp"
	"net/http"
	"slices"
	"strings"

	"s3gateway/meta"
)

const (
	userMetadataPrefix = "x-amz-meta-"
	redirectHeader     = "x-amz-website-redirect-location"
	defaultContentType = "binary/octet-stream"
	// S3's limits on user metadata, and on all that a PUT's headers hold.
	maxUserMetadata  = 2 << 10
	maxStoredHeaders = 8 << 10
)

// storedHeaders picks the headers that are kept with an object.
func storedHeaders(header http.Header) ([]meta.Header, error) {
	var stored []meta.Header
	var userSize, totalSize int
	for name, values := range header {
		name = strings.ToLower(name)
		userName, isUser := strings.CutPrefix(name, userMetadataPrefix)
		if !isUser && meta.StandardHeader(name) == "" {
			continue
		}
		value := strings.Join(values, ",")
		if name == "content-encoding" {
			value = withoutChunking(value)
		}
		if name == redirectHeader && !validRedirect(value) {
			return nil, badRequest("InvalidRedirectLocation", "A redirect must begin with /, http:// or https://.")
		}
		if isUser {
			userSize += len(userName) + len(value)
		} else if value == "" {
			continue
		}
		totalSize += len(name) + len(value)
		stored = append(stored, meta.Header{Name: name, Value: value})
	}
	switch {
	case userSize > maxUserMetadata:
		return nil, badRequest("MetadataTooLarge", "User metadata may have at most 2 KiB.")
	case totalSize > maxStoredHeaders:
		return nil, badRequest("RequestHeaderSectionTooLarge", "The headers of an object may have at most 8 KiB.")
	}
	slices.SortFunc(stored, func(a, b meta.Header) int { return cmp.Compare(a.Name, b.Name) })
	return stored, nil
}

// withoutChunking drops aws-chunked, which describes the request and not the
// object, and leaves the other codings as they were written.
func withoutChunking(encoding string) string {
	codings := slices.DeleteFunc(strings.Split(encoding, ","), func(coding string) bool {
		return strings.EqualFold(strings.TrimSpace(coding), "aws-chunked")
	})
	return strings.TrimSpace(strings.Join(codings, ","))
}

func validRedirect(target string) bool {
	return strings.HasPrefix(target, "/") || strings.HasPrefix(target, "http://") || strings.HasPrefix(target, "https://")
}

// responseOverrides returns the headers that response-* parameters ask for.
func responseOverrides(r *request) ([]meta.Header, error) {
	var overrides []meta.Header
	for parameter, values := range r.query {
		name, ok := strings.CutPrefix(parameter, "response-")
		if !ok || meta.StandardHeader(name) == "" || name == redirectHeader {
			continue
		}
		if r.user == "" {
			return nil, badRequest(codeInvalidRequest, "Only a signed request can choose the headers of its reply.")
		}
		if !validHeaderValue(values[0]) {
			return nil, invalidArgument(parameter, values[0], "A header cannot hold control characters.")
		}
		overrides = append(overrides, meta.Header{Name: name, Value: values[0]})
	}
	return overrides, nil
}

func (r *request) setStored(headers []meta.Header) {
	for _, h := range headers {
		r.set(cmp.Or(meta.StandardHeader(h.Name), h.Name), h.Value)
	}
}

func validHeaderName(name string) bool {
	return !strings.ContainsFunc(name, func(r rune) bool {
		return r <= ' ' || r > '~' || strings.ContainsRune(`"(),/:;<=>?@[\]{}`, r)
	})
}

func validHeaderValue(value string) bool {
	return !strings.ContainsFunc(value, func(r rune) bool { return r < ' ' && r != '\t' || r == 0x7f })
}

func quoted(tag meta.ETag) string { return `"` + string(tag) + `"` }
