package s3api

import (
	"net/http"
	"strings"
	"time"

	"s3gateway/meta"
)

// The later requests of a multipart upload are judged by what its first one asked
// for, since they cannot repeat it.

func (r *request) continuesUpload() bool { return r.query.Has("uploadId") }

// chosenHeaders returns the headers that policies can test and only the first
// request of an upload has.
func chosenHeaders(header http.Header) (chosen []meta.Header) {
	for name, values := range header {
		if strings.HasPrefix(name, "X-Amz-Grant-") || name == "X-Amz-Acl" || name == "X-Amz-Storage-Class" ||
			name == sseHeader || name == customerPrefix+"Algorithm" || name == "X-Amz-Website-Redirect-Location" {
			chosen = append(chosen, meta.Header{Name: name, Value: headerValue(name, values)})
		}
	}
	return chosen
}

func (r *request) header(name string) string {
	if r.continuesUpload() && chosenHeaders(http.Header{name: {""}}) != nil {
		for _, h := range r.upload().Chosen {
			if h.Name == name {
				return h.Value
			}
		}
		return ""
	}
	return headerValue(name, r.Header.Values(name))
}

// headerValue returns as much of a repeated header as the handlers act on.
func headerValue(name string, values []string) string {
	if !strings.HasPrefix(name, "X-Amz-Grant-") {
		values = values[:min(1, len(values))]
	}
	return strings.Join(values, ",")
}

// requestedTags and requestedLock give nothing for a value that is not valid. The
// handler refuses that request anyway.
func (r *request) requestedTags() meta.Tags {
	switch {
	case r.inBody != nil:
		return r.inBody.Tags
	case r.continuesUpload():
		return r.upload().Tags
	case r.copiesTags():
		return nil
	}
	tags, _ := parseTagHeader(r.Header.Get("X-Amz-Tagging"))
	return tags
}

func (r *request) requestedLock() meta.Lock {
	switch {
	case r.inBody != nil:
		return r.inBody.Lock
	case r.continuesUpload():
		return r.upload().Lock
	}
	lock, _ := parseLockHeaders(r.Header, time.Time{})
	return lock
}
