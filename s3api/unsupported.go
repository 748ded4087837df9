package s3api

import (
	"net/http"
	"strings"
)

// refuseUnsupported refuses headers that ask for something that we do not do.
// Ignoring one would let a client believe that it was done.
func refuseUnsupported(header http.Header) error {
	for name, values := range header {
		feature, ok := strings.CutPrefix(name, "X-Amz-")
		if !ok {
			continue
		}
		for _, value := range values {
			if !supported(feature, value) {
				return notImplemented("What the header "+strings.ToLower(name)+" asks for", detail("Header", strings.ToLower(name)))
			}
		}
	}
	return nil
}

func supported(feature, value string) bool {
	switch feature {
	case "Bucket-Namespace":
		return value == "global"
	case "Write-Offset-Bytes", "Mfa", "If-Match-Initiated-Time", "Rename-Source", "Request-Route":
		return false
	}
	return true
}
