package checksum

import (
	"hash"
	"io"
)

// Reader computes checksums of what passes through it.
type Reader struct {
	src    io.Reader
	hashes [algorithmCount]hash.Hash
	verify func(*Reader) error
	err    error
}

// NewReader returns a Reader that computes each of the algorithms once. At the
// end of src it calls verify, if not nil, whose error takes the place of io.EOF.
func NewReader(src io.Reader, verify func(*Reader) error, algorithms ...Algorithm) *Reader {
	r := &Reader{src: src, verify: verify}
	for _, a := range algorithms {
		if a != None && r.hashes[a] == nil {
			r.hashes[a] = a.New()
		}
	}
	return r
}

func (r *Reader) Read(p []byte) (n int, err error) {
	if r.err != nil {
		return 0, r.err
	}
	n, r.err = r.src.Read(p)
	for _, h := range r.hashes {
		if h != nil {
			h.Write(p[:n])
		}
	}
	if r.err == io.EOF && r.verify != nil { //nolint:errorlint // Only the bare value means a clean end.
		if err := r.verify(r); err != nil {
			r.err = err
		}
	}
	return n, r.err
}

// Sum returns the checksum so far, or the zero Sum if a is not being computed.
func (r *Reader) Sum(a Algorithm) Sum {
	if r.hashes[a] == nil {
		return Sum{}
	}
	return a.Of(r.hashes[a])
}
