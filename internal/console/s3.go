package console

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"io"
	"maps"
	"net/http"
	"net/url"
	"strconv"

	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"
	"github.com/aws/smithy-go/encoding/httpbinding"

	"s3gateway/internal/engine"
	"s3gateway/meta"
)

const unsignedPayload = "UNSIGNED-PAYLOAD"

// s3Call is a request to the S3 handler.
type s3Call struct {
	method string
	engine.Name
	// onObject refuses an empty key, which would address the bucket itself.
	onObject bool
	query    url.Values
	header   http.Header
	body     io.Reader
	size     int64
}

// bucketCall addresses a bucket, or one of its settings such as "policy".
func bucketCall(method string, bucket meta.BucketName, setting string) *s3Call {
	c := &s3Call{method: method, Name: engine.Name{Bucket: bucket}, query: make(url.Values), header: make(http.Header)}
	if setting != "" {
		c.query.Set(setting, "")
	}
	return c
}

// objectCall addresses a version, or without one the current object.
func objectCall(method string, name engine.Name, version meta.VersionID) *s3Call {
	c := bucketCall(method, name.Bucket, "").with("versionId", string(version))
	c.Key, c.onObject = name.Key, true
	return c
}

// with adds a parameter unless it is empty.
func (c *s3Call) with(name, value string) *s3Call {
	if value != "" {
		c.query.Set(name, value)
	}
	return c
}

func (c *s3Call) sending(content []byte) *s3Call {
	c.body, c.size = bytes.NewReader(content), int64(len(content))
	return c
}

// request returns the call as a request to an endpoint, not yet signed.
func (v *visit) request(c *s3Call, endpoint url.URL) (*http.Request, error) {
	path := "/" + string(c.Bucket)
	if c.onObject {
		if c.Key == "" {
			return nil, invalid("The address names no key.")
		}
		path += "/" + string(c.Key)
	}
	endpoint.Path, endpoint.RawPath, endpoint.RawQuery = path, httpbinding.EscapePath(path, false), c.query.Encode()
	r, err := http.NewRequestWithContext(v.ctx(), c.method, endpoint.String(), c.body)
	if err == nil {
		r.ContentLength = c.size
		maps.Copy(r.Header, c.header)
	}
	return r, err
}

// newSigner is called for each request, since a signer remembers keys by name alone.
func newSigner() *v4.Signer {
	return v4.NewSigner(func(o *v4.SignerOptions) { o.DisableURIPathEscaping = true })
}

// streamS3 makes a call, and lets the handler write to w.
func (v *visit) streamS3(c *s3Call, w http.ResponseWriter) error {
	c.header.Set("X-Amz-Content-Sha256", unsignedPayload)
	c.header.Set("Content-Length", strconv.FormatInt(c.size, 10))
	r, err := v.request(c, url.URL{Scheme: "http", Host: innerHost})
	if err == nil {
		err = newSigner().SignHTTP(v.ctx(), v.credentials(), r, unsignedPayload, "s3", v.Region, v.Engine.Now())
	}
	if err == nil {
		v.dispatch(v.S3, w, r)
	}
	return err
}

// callS3 makes a call whose answer is small.
func (v *visit) callS3(c *s3Call) (*reply, error) {
	answer := newReply()
	if err := v.streamS3(c, answer); err != nil {
		return answer, err
	}
	if err := answer.s3Error(); err != nil {
		return answer, err
	}
	// S3 reports damage that it finds late by stopping short.
	if length := answer.header.Get("Content-Length"); c.method == http.MethodGet && length != "" && length != strconv.Itoa(answer.body.Len()) {
		return answer, problemf(http.StatusInternalServerError, "The content could not be read to its end. The server's log has the cause.")
	}
	return answer, nil
}

// doS3 makes a call for its effect.
func (v *visit) doS3(c *s3Call) error {
	_, err := v.callS3(c)
	return err
}

// readS3 makes a call that answers in XML.
func readS3[T any](v *visit, c *s3Call) (document T, err error) {
	answer, err := v.callS3(c)
	if err == nil {
		err = xml.Unmarshal(answer.body.Bytes(), &document)
	}
	return document, err
}

func (r *reply) s3Error() error {
	if r.status < http.StatusBadRequest {
		return nil
	}
	var document struct{ Code, Message string }
	_ = xml.Unmarshal(r.body.Bytes(), &document) // The answer to a HEAD has only its status.
	return &problem{Status: r.status, Code: document.Code, Message: cmp.Or(document.Message, http.StatusText(r.status))}
}
