package s3api

import (
	"net/http"
	"strings"

	"s3gateway/internal/sigv4"
)

// refuseUnsupported refuses what a request asks for and we do not do. Ignoring it would
// let the client believe that it was done.
func refuseUnsupported(r *request) error {
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		if err := refuseOnWrite(r); err != nil {
			return err
		}
	}
	for name, values := range r.Header {
		feature, ok := strings.CutPrefix(name, "X-Amz-")
		if !ok {
			continue
		}
		for _, value := range values {
			if !supported(feature, value) {
				return errHeaderNotImplemented(name)
			}
		}
	}
	return nil
}

func refuseOnWrite(r *request) error {
	for name := range r.query {
		if standsForHeader(name) && r.signed.Method != sigv4.Presigned {
			return notImplemented("The parameter "+name+" outside a presigned URL", detail("Parameter", name))
		}
	}
	switch {
	case r.Header["If-Unmodified-Since"] != nil:
		return errHeaderNotImplemented("If-Unmodified-Since")
	case r.Header["If-None-Match"] != nil && r.Method == http.MethodDelete:
		return errHeaderNotImplemented("If-None-Match")
	}
	return nil
}

func errParameterNotImplemented(operation string, names ...string) error {
	return notImplemented(operation+" with ?"+strings.Join(names, "&"), detail("Parameter", strings.Join(names, ", ")))
}

func errHeaderNotImplemented(name string) error {
	name = strings.ToLower(name)
	return notImplemented("What the header "+name+" asks for", detail("Header", name))
}

func supported(feature, value string) bool {
	switch feature {
	case "Bucket-Namespace":
		return value == "global"
	case "Object-Lock-Event-Hold":
		return value == "OFF"
	case "Write-Offset-Bytes", "Mfa", "If-Match-Initiated-Time", "Rename-Source", "Request-Route",
		"Object-Lock-Event-Hold-Duration-Days", "Object-Lock-Event-Hold-Duration-Years":
		return false
	}
	return true
}
