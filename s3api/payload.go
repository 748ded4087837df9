package s3api

import (
	"cmp"
	"crypto/md5"
	"encoding/base64"
	"net/http"
	"strings"

	"s3gateway/internal/checksum"
	"s3gateway/internal/engine"
	"s3gateway/internal/sigv4"
)

// digests is what a request declares about its body.
type digests struct {
	md5       checksum.Digest
	algorithm checksum.Algorithm
	// inHeader is the checksum, if it came before the body.
	inHeader checksum.Sum
	// trailer names the checksum's trailer, if it comes after the body.
	trailer string
	body    *sigv4.Body
}

func parseContentMD5(header http.Header) (checksum.Digest, error) {
	values, ok := header["Content-Md5"]
	if !ok {
		return "", nil
	}
	digest, err := base64.StdEncoding.DecodeString(values[0])
	if err != nil || len(digest) != md5.Size {
		return "", badRequest(codeInvalidDigest, "Content-MD5 is not the base64 of 16 bytes.")
	}
	return checksum.Digest(digest), nil
}

func (h *handler) parseDigests(r *request) (d digests, err error) {
	d.body = r.body
	if d.md5, err = parseContentMD5(r.Header); err != nil {
		return d, err
	}
	var text string
	if d.algorithm, text, err = h.sums.find(r.Header); err != nil {
		return d, err
	}
	if d.algorithm != checksum.None {
		if d.inHeader, err = parseSum(d.algorithm, text); err != nil {
			return d, err
		}
	}
	if d.trailer = strings.TrimSpace(r.Header.Get("X-Amz-Trailer")); d.trailer != "" {
		if d.algorithm != checksum.None {
			return d, errSeveralChecksums()
		}
		if d.algorithm = h.sums.byHeader[http.CanonicalHeaderKey(d.trailer)]; d.algorithm == checksum.None {
			return d, errUnknownAlgorithm(d.trailer)
		}
	}
	named, err := parseAlgorithm(r.Header, "X-Amz-Sdk-Checksum-Algorithm")
	if err != nil {
		return d, err
	}
	// A presigned URL may name an algorithm before anyone has seen the content.
	if named != checksum.None && d.algorithm == checksum.None && !r.query.Has("X-Amz-Signature") {
		return d, badRequest(codeInvalidRequest, "x-amz-sdk-checksum-algorithm was given without a checksum header or trailer.")
	}
	d.algorithm = cmp.Or(d.algorithm, named)
	return d, nil
}

// verify compares the declared digests with those of the body that was read.
func (d digests) verify(got *checksum.Reader) (err error) {
	if d.md5 != "" && d.md5 != got.Sum(checksum.MD5).Digest {
		return badRequest(codeBadDigest, "Content-MD5 does not match the content.")
	}
	want := d.inHeader
	if d.trailer != "" {
		if want, err = parseSum(d.algorithm, d.body.Trailer(d.trailer)); err != nil {
			return err
		}
	}
	if want.Algorithm != checksum.None && want != got.Sum(d.algorithm) {
		return badRequest(codeBadDigest, "The "+d.algorithm.String()+" checksum does not match the content.")
	}
	return nil
}

// payload describes the body of a PUT, without reading any of it.
func (h *handler) payload(r *request) (engine.Payload, error) {
	size := r.body.Size()
	if size < 0 {
		if r.ContentLength == 0 {
			return engine.Payload{}, newError(http.StatusLengthRequired, codeMissingContentLength, "The request needs a Content-Length header.")
		}
		size = engine.UnknownSize
	}
	declared, err := h.parseDigests(r)
	return engine.Payload{Body: r.body, Size: size, Algorithm: declared.algorithm, Verify: declared.verify}, err
}
