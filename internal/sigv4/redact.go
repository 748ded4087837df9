package sigv4

import "strings"

// redactCanonicalRequest blanks the confidential values of a canonical
// request, which ends up in error replies and from there in logs.
func redactCanonicalRequest(canonical string) string {
	const queryLine = 2
	lines := strings.Split(canonical, "\n")

	params := strings.Split(lines[queryLine], "&")
	redactValues(params, "=")
	lines[queryLine] = strings.Join(params, "&")

	redactValues(lines[queryLine+1:], ":")
	return strings.Join(lines, "\n")
}

// redactStringToSign does the same for Version 2, whose string to sign holds
// the headers themselves.
func redactStringToSign(text string) string {
	lines := strings.Split(text, "\n")
	redactValues(lines, ":")
	return strings.Join(lines, "\n")
}

func redactValues(pairs []string, separator string) {
	for i, pair := range pairs {
		if name, _, ok := strings.Cut(pair, separator); ok && confidential(name) {
			pairs[i] = name + separator + redacted
		}
	}
}

func confidential(name string) bool {
	switch strings.ToLower(name) {
	case "x-amz-server-side-encryption-customer-key", "x-amz-copy-source-server-side-encryption-customer-key",
		"x-amz-security-token", "x-amz-s3session-token":
		return true
	case "authorization", "cookie", "proxy-authorization":
		// A browser adds these by itself, and a script must not get to read
		// them by listing them as signed.
		return true
	default:
		return false
	}
}
