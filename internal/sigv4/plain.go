package sigv4

import (
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"errors"
	"hash"
	"io"
)

// plainReader checks a payload that has no framing.
type plainReader struct {
	src      io.Reader
	size     int64
	received int64
	hash     hash.Hash // nil for an unsigned payload
	want     digest
}

func newPlainReader(src io.Reader, size int64, mode string) (*plainReader, error) {
	r := &plainReader{src: src, size: size}
	if mode == "" || mode == unsignedPayload {
		return r, nil
	}
	want, err := hex.AppendDecode(r.want[:0], []byte(mode))
	if err != nil || len(want) != sha256.Size {
		return nil, refuse(CodeInvalidArgument,
			"x-amz-content-sha256 must be a SHA-256 in hexadecimal or one of "+
				unsignedPayload+", "+streamingUnsignedTrailer+", "+streamingSigned+" and "+streamingSignedTrailer+".",
			Detail{"ArgumentName", "x-amz-content-sha256"}, Detail{"ArgumentValue", mode})
	}
	r.hash = sha256.New()
	return r, nil
}

func (r *plainReader) Read(p []byte) (int, error) {
	n, err := r.src.Read(p)
	r.received += int64(n)
	if r.size != unknownSize && r.received > r.size {
		return 0, errTooLong()
	}
	if r.hash != nil {
		r.hash.Write(p[:n])
	}
	switch {
	case err == nil:
		return n, nil
	case errors.Is(err, io.EOF):
		return n, r.finish()
	default:
		return n, readFailure(err)
	}
}

// finish returns io.EOF if the payload is the one that was declared.
func (r *plainReader) finish() error {
	if r.received < r.size {
		return errCutOff()
	}
	if r.hash == nil {
		return io.EOF
	}
	if got := r.hash.Sum(nil); subtle.ConstantTimeCompare(got, r.want[:]) != 1 {
		return refuse(CodeXAmzContentSHA256Mismatch, "The SHA-256 of the request body differs from x-amz-content-sha256.",
			Detail{"ClientComputedContentSHA256", hex.EncodeToString(r.want[:])},
			Detail{"S3ComputedContentSHA256", hex.EncodeToString(got)})
	}
	return io.EOF
}
