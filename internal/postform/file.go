package postform

import (
	"io"
	"math"
	"mime/multipart"
	"strconv"

	"s3gateway/internal/sigv4"
)

// sizeRange includes both of its ends.
type sizeRange struct{ least, most int64 }

func anySize() sizeRange { return sizeRange{0, math.MaxInt64} }

// file is the content of the field named file.
type file struct {
	src     *source
	parts   *multipart.Reader
	content io.Reader
	allowed sizeRange
	size    int64
	err     error
}

func (f *file) Read(p []byte) (int, error) {
	if f.err != nil || len(p) == 0 {
		return 0, f.err
	}
	n, err := f.content.Read(p)
	f.size += int64(n)
	switch {
	case f.size > f.allowed.most:
		n, f.err = 0, badRequest(codeEntityTooLarge, "The file is larger than the policy allows.",
			sizeDetail("ProposedSize", f.size), sizeDetail("MaxSizeAllowed", f.allowed.most))
	case ended(err):
		f.err = f.finish()
	case err != nil:
		f.err = f.src.explain()
	}
	return n, f.err
}

// finish reads what follows the file, and returns io.EOF if all is well. The
// body's digests are only checked when its last byte has been read.
func (f *file) finish() error {
	f.src.allowance = maxFieldBytes
	var err error
	for err == nil {
		_, err = f.parts.NextRawPart()
	}
	if !ended(err) {
		return f.src.explain()
	}
	if _, err := io.Copy(io.Discard, f.src); err != nil {
		return f.src.explain()
	}
	if f.size < f.allowed.least {
		return badRequest(codeEntityTooSmall, "The file is smaller than the policy allows.",
			sizeDetail("ProposedSize", f.size), sizeDetail("MinSizeAllowed", f.allowed.least))
	}
	return io.EOF
}

func sizeDetail(name string, size int64) sigv4.Detail {
	return sigv4.Detail{Name: name, Value: strconv.FormatInt(size, 10)}
}
