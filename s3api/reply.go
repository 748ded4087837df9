package s3api

import (
	"encoding/xml"
	"net/http"
	"strconv"

	"s3gateway/meta"
)

// set keeps the name's spelling: some clients want S3's own, and boto3 hands
// metadata names to its caller as they came.
func (r *request) set(name, value string) {
	if len(r.values) == 0 {
		r.values = make([]string, 10)
	}
	r.values[0] = value
	r.w.Header()[name], r.values = r.values[:1:1], r.values[1:]
}

// setVersion names a version, except in a bucket that never had versioning.
func (r *request) setVersion(header string, bucket meta.Bucket, v meta.Summary) {
	if !v.Null() || bucket.Versioning != meta.Unversioned {
		r.set(header, string(v.ID()))
	}
}

func (r *request) setNumber(v *meta.Version) {
	r.set("x-gateway-version-number", strconv.FormatUint(uint64(v.Number), 10))
}

// noContent ends a request whose outcome has nothing to show.
func (r *request) noContent(err error) error {
	if err == nil {
		r.reply(http.StatusNoContent)
	}
	return err
}

func (r *request) reply(status int) {
	r.status, r.replied = status, true
	r.w.WriteHeader(status)
}

// sendXML finishes d, sends it and recycles it.
func (r *request) sendXML(status int, d *xmlDocument) error {
	defer d.pool.Put(d)
	d.close(d.root)
	return r.sendBody(status, "application/xml", d.buf)
}

func (r *request) send(d *xmlDocument) error { return r.sendXML(http.StatusOK, d) }

// sendMarshalled sends a document that encoding/xml writes, for rare replies.
func sendMarshalled[T any](r *request, document *T) error {
	body, err := xml.Marshal(document)
	if err != nil {
		return err
	}
	return r.sendBody(http.StatusOK, "application/xml", append([]byte(xml.Header), body...))
}

func (r *request) sendBody(status int, contentType string, body []byte) (err error) {
	r.set("Content-Type", contentType)
	r.set("Content-Length", strconv.Itoa(len(body)))
	if r.reply(status); r.Method != http.MethodHead {
		_, err = watchedReply{r}.Write(body)
	}
	return err
}
