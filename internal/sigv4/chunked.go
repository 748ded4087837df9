package sigv4

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"errors"
	"hash"
	"io"
	"strconv"
)

const (
	crlf = "\r\n"

	// maxChunkLine bounds the line that opens a chunk, and is the size of the
	// only buffer. Reads of at least this size bypass that buffer.
	maxChunkLine = 4096
)

// chunkReader decodes aws-chunked framing:
//
//	SIZE[;chunk-signature=SIGNATURE] CRLF DATA CRLF    any number of times
//	0[;chunk-signature=SIGNATURE] CRLF TRAILER
//
// S3's minimum of 8 KiB a chunk is not enforced: botocore makes a chunk of
// whatever one read of its source returns.
type chunkReader struct {
	src      *bufio.Reader
	size     int64
	received int64
	left     int64 // of the current chunk; zero between chunks
	trailer  *trailer

	// These are unused if chunks are not signed.
	chain     *signer
	signature string // that the current chunk claims
	hash      hash.Hash
	sum       digest
}

func newChunkReader(src io.Reader, size int64, chain *signer, t *trailer) *chunkReader {
	r := &chunkReader{src: bufio.NewReaderSize(src, maxChunkLine), size: size, chain: chain, trailer: t}
	if chain != nil {
		r.hash = sha256.New()
	}
	return r
}

func (r *chunkReader) Read(p []byte) (int, error) {
	if r.left == 0 {
		if err := r.openChunk(); err != nil {
			return 0, err
		}
		if r.left == 0 {
			return 0, r.finish()
		}
	}
	n, err := r.src.Read(p[:min(int64(len(p)), r.left)])
	r.left -= int64(n)
	r.received += int64(n)
	if r.chain != nil {
		r.hash.Write(p[:n])
	}
	switch {
	case err != nil:
		return n, readFailure(err)
	case r.left == 0:
		return n, r.closeChunk()
	default:
		return n, nil
	}
}

func (r *chunkReader) openChunk() error {
	line, err := r.src.ReadSlice('\n')
	if errors.Is(err, bufio.ErrBufferFull) {
		return errFraming("a chunk header is too long")
	}
	if err != nil {
		return readFailure(err)
	}
	line, ok := bytes.CutSuffix(line, []byte(crlf))
	if !ok {
		return errFraming("a chunk header does not end in CRLF")
	}
	digits, extension, _ := bytes.Cut(line, []byte(";"))
	size, err := strconv.ParseUint(string(digits), 16, 63)
	if err != nil {
		return errFraming("a chunk size is not a hexadecimal number of bytes")
	}
	if r.chain != nil {
		signature, ok := bytes.CutPrefix(extension, []byte("chunk-signature="))
		if !ok {
			return errFraming("a chunk has no chunk-signature")
		}
		r.signature = string(signature)
	}
	r.left = int64(size)
	if r.size != unknownSize && r.left > r.size-r.received {
		return errTooLong()
	}
	return nil
}

func (r *chunkReader) closeChunk() error {
	for i := range len(crlf) {
		b, err := r.src.ReadByte()
		if err != nil {
			return readFailure(err)
		}
		if b != crlf[i] {
			return errFraming("a chunk's data is not followed by CRLF")
		}
	}
	return r.checkSignature()
}

func (r *chunkReader) checkSignature() error {
	if r.chain == nil {
		return nil
	}
	if !r.chain.checkChunk(digest(r.hash.Sum(r.sum[:0])), r.signature) {
		return r.chain.mismatch("chunk", r.signature)
	}
	r.hash.Reset()
	return nil
}

// finish handles the empty chunk that ends the payload, and returns io.EOF if
// all is well.
func (r *chunkReader) finish() error {
	if err := r.checkSignature(); err != nil {
		return err
	}
	if r.received < r.size {
		return refuse(CodeIncompleteBody, "The chunks hold fewer bytes than x-amz-decoded-content-length declares.")
	}
	if err := r.trailer.read(r.src); err != nil {
		return err
	}
	return io.EOF
}

// errFraming uses IncompleteBody because S3 does, for any broken framing.
func errFraming(reason string) error {
	return refuse(CodeIncompleteBody, "The aws-chunked body is malformed: "+reason+".")
}
