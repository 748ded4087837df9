package sigv4

import (
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

const amzPrefix = "x-amz-"

// amzHeaders holds the x-amz-* values that Version 2 signs, by lower-case name.
type amzHeaders map[string]string

func collectAmzHeaders(header http.Header) amzHeaders {
	amz := amzHeaders{}
	for name, values := range header {
		if name = strings.ToLower(name); strings.HasPrefix(name, amzPrefix) {
			amz[name] = joinValues(values)
		}
	}
	return amz
}

// addParameters takes in the x-amz-* parameters of a presigned URL, which are
// signed as the headers that they stand for. A client may send the header too.
func (amz amzHeaders) addParameters(query url.Values) error {
	for name, values := range query {
		if name = strings.ToLower(name); !strings.HasPrefix(name, amzPrefix) {
			continue
		}
		value := joinValues(values)
		// With these a parameter could swallow the next one's line, which would
		// then be signed and yet have no effect.
		if strings.ContainsAny(name, ":\n") || strings.Contains(value, "\n") {
			return refuse(CodeInvalidArgument, "The parameter is not valid as a header.", Detail{"ArgumentName", name})
		}
		if other, seen := amz[name]; len(values) > 1 || seen && other != value {
			return refuse(CodeAccessDenied, "The request gives an x-amz-* parameter several values, and a signature covers only one.",
				Detail{"HeadersNotSigned", name})
		}
		amz[name] = value
	}
	return nil
}

func (amz amzHeaders) canonical() string {
	var lines strings.Builder
	for _, name := range slices.Sorted(maps.Keys(amz)) {
		lines.WriteString(name + ":" + amz[name] + "\n")
	}
	return lines.String()
}

func joinValues(values []string) string {
	trimmed := make([]string, len(values))
	for i, value := range values {
		trimmed[i] = strings.Trim(value, " \t")
	}
	return strings.Join(trimmed, ",")
}
