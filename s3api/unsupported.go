package s3api

import (
	"net/http"
	"strings"
)

// refuseUnsupported refuses headers that ask for something that we do not do.
// Ignoring one would let a client believe that its data is encrypted or locked.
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
	case "Acl":
		// With one owner, these grant nothing to anyone else.
		return value == "private" || value == "bucket-owner-full-control" || value == "bucket-owner-read"
	case "Bucket-Object-Lock-Enabled":
		return strings.EqualFold(value, "false")
	case "Bucket-Namespace":
		return value == "global"
	case "Object-Ownership", "Write-Offset-Bytes", "Mfa", "If-Match-Initiated-Time", "Rename-Source":
		return false
	}
	for _, family := range []string{"Server-Side-Encryption", "Copy-Source-Server-Side-Encryption", "Object-Lock-", "Grant-"} {
		if strings.HasPrefix(feature, family) {
			return false
		}
	}
	return true
}
