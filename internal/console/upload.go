package console

import (
	"io"
	"net/http"

	"s3gateway/internal/engine"
	"s3gateway/meta"
)

// maxUpload is the most that S3 takes in one request.
const maxUpload = 5 << 30

// shareWithOwner lets a bucket's owner read what another user writes there, which
// in S3 belongs to the writer.
func (v *visit) shareWithOwner(header http.Header) {
	if v.bucketOwner() != v.principal.User {
		header.Set("X-Amz-Acl", "bucket-owner-full-control")
	}
}

func (v *visit) uploadName() engine.Name {
	return engine.Name{Bucket: v.bucket, Key: meta.Key(v.query.Get("prefix") + v.query.Get("name"))}
}

// checkUpload says whether an upload would replace an object, so that the visitor
// is asked before its bytes are sent. The upload itself still makes sure.
func checkUpload(v *visit) error {
	answer := "free"
	if v.doS3(objectCall(http.MethodHead, v.uploadName(), "")) == nil {
		answer = "taken"
	}
	v.w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	_, _ = io.WriteString(v.w, answer) // The browser is the only one who could be told.
	return nil
}

// upload streams the request's body into an object.
func upload(v *visit) error {
	if v.r.ContentLength < 0 {
		return problemf(http.StatusLengthRequired, "An upload must say how long it is.")
	}
	c := objectCall(http.MethodPut, v.uploadName(), "")
	c.body, c.size = v.r.Body, v.r.ContentLength
	c.header.Set("Content-Type", v.r.Header.Get("Content-Type"))
	if !v.query.Has("replace") {
		c.header.Set("If-None-Match", "*")
	}
	v.shareWithOwner(c.header)
	err := v.doS3(c)
	if err == nil {
		v.w.WriteHeader(http.StatusNoContent)
	} else if c.size <= maxUpload {
		// A browser that is cut off while it sends shows no reason, only a network error.
		_, _ = io.Copy(io.Discard, v.r.Body)
	}
	return err
}
