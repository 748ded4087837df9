package sigv4

import (
	"io"
	"net/http"
	"strconv"
	"strings"
)

// The values of x-amz-content-sha256 other than a hash.
const (
	unsignedPayload          = "UNSIGNED-PAYLOAD"
	streamingSigned          = "STREAMING-" + algorithm + "-PAYLOAD"
	streamingSignedTrailer   = streamingSigned + "-TRAILER"
	streamingUnsignedTrailer = "STREAMING-UNSIGNED-PAYLOAD-TRAILER"
	streamingV4A             = "STREAMING-" + algorithmV4A + "-PAYLOAD"
	streamingV4ATrailer      = streamingV4A + "-TRAILER"
)

const unknownSize = -1

// Body is the payload of a request, checked as it is read. It is not safe for
// concurrent use.
type Body struct {
	payload io.Reader
	size    int64
	trailer *trailer // nil without aws-chunked framing
	err     error
}

// Read returns the payload without its framing. It returns io.EOF only once
// the length, the hash and every signature have checked out; until then the
// bytes are unverified. Any other error is an [*Error], and is final.
func (b *Body) Read(p []byte) (int, error) {
	if b.err != nil || len(p) == 0 {
		return 0, b.err
	}
	var n int
	n, b.err = b.payload.Read(p)
	return n, b.err
}

// Size returns the payload length that the request declared, or -1 if it
// declared none. Read never returns more bytes than were declared.
func (b *Body) Size() int64 { return b.size }

// Trailer returns the value of an aws-chunked trailer, in whatever case it is
// named. It returns "" until Read has returned io.EOF.
func (b *Body) Trailer(name string) string {
	if b.trailer == nil {
		return ""
	}
	return b.trailer.values[strings.ToLower(name)]
}

// newBody picks the reader for a value of x-amz-content-sha256. chain is nil
// unless the request has a signature of Version 4.
func newBody(r *http.Request, mode string, chain *signer) (*Body, error) {
	src := r.Body
	if src == nil {
		src = http.NoBody
	}
	switch mode {
	case streamingV4A, streamingV4ATrailer:
		return nil, errV4A()
	case streamingUnsignedTrailer:
		return newChunkedBody(src, r.Header, mode, nil)
	case streamingSigned, streamingSignedTrailer:
		if chain == nil {
			return nil, refuse(CodeInvalidRequest, "Signed chunks need a request that is signed with Signature Version 4.")
		}
		return newChunkedBody(src, r.Header, mode, chain)
	}

	size := r.ContentLength
	if size == 0 && len(r.Header["Content-Length"]) == 0 {
		size = unknownSize
	}
	plain, err := newPlainReader(src, size, mode)
	if err != nil {
		return nil, err
	}
	if r.Header.Get(headerTrailer) != "" {
		return nil, errNoRoomForTrailer()
	}
	return &Body{payload: plain, size: size}, nil
}

func newChunkedBody(src io.Reader, header http.Header, mode string, chain *signer) (*Body, error) {
	size := int64(unknownSize)
	if values := header[headerDecodedLength]; len(values) > 0 {
		n, err := strconv.ParseUint(values[0], 10, 63)
		if err != nil || len(values) > 1 {
			return nil, refuse(CodeMissingContentLength, "x-amz-decoded-content-length must be a number of bytes.")
		}
		size = int64(n)
	}
	t, err := newTrailer(header[headerTrailer])
	if err != nil {
		return nil, err
	}
	if mode == streamingSigned && len(t.announced) > 0 {
		return nil, errNoRoomForTrailer()
	}
	if mode == streamingSignedTrailer {
		t.chain = chain
	}
	return &Body{payload: newChunkReader(src, size, chain, t), size: size, trailer: t}, nil
}

// errNoRoomForTrailer keeps an announced checksum from going unchecked.
func errNoRoomForTrailer() error {
	return refuse(CodeInvalidRequest, "x-amz-trailer needs an x-amz-content-sha256 that ends in -TRAILER.")
}
