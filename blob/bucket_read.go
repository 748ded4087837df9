package blob

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"

	"s3gateway/internal/layout"
)

// maxResumes is how often in a row a download may break without having advanced.
const maxResumes = 2

// download reads a range of a pack. The SDK retries only until the headers have come,
// so this takes up a body that breaks off, as servers do to one who reads slowly.
type download struct {
	request func(offset, end int64) (*s3.GetObjectOutput, error)
	bucket  *bucket
	body    io.ReadCloser
	// offset is the next byte, and end the one after the last that the server has.
	offset, end int64
	resumes     int
}

func (b *bucket) open(ctx context.Context, id layout.PackID, offset, length int64) (io.ReadCloser, error) {
	d := &download{bucket: b, offset: offset, end: offset + length}
	d.request = func(offset, end int64) (*s3.GetObjectOutput, error) {
		return call(ctx, b, b.client.GetObject, &s3.GetObjectInput{Bucket: &b.name, Key: b.key(id), Range: new(fmt.Sprintf("bytes=%d-%d", offset, end-1))})
	}
	if err := d.start(); err != nil {
		return nil, err
	}
	return d, nil
}

func (d *download) start() error {
	out, err := d.request(d.offset, d.end)
	if errors.Is(err, errBeyondEnd) {
		d.end = d.offset
		return nil
	} else if err != nil {
		return err
	}
	if out.ContentLength == nil || !strings.HasPrefix(aws.ToString(out.ContentRange), fmt.Sprintf("bytes %d-", d.offset)) {
		_ = out.Body.Close()
		return d.bucket.unavailable(errNoRanges)
	}
	d.body, d.end = out.Body, min(d.end, d.offset+*out.ContentLength)
	return nil
}

func (d *download) Read(p []byte) (int, error) {
	for d.offset < d.end {
		if d.body == nil {
			if err := d.start(); err != nil {
				return 0, err
			}
			continue
		}
		n, err := d.body.Read(p[:min(int64(len(p)), d.end-d.offset)])
		if d.offset += int64(n); err != nil {
			_ = d.Close()
		}
		if n > 0 || err == nil {
			d.resumes = 0
			return n, nil
		}
		if d.resumes++; d.resumes > maxResumes {
			return 0, d.bucket.unavailable(err)
		}
	}
	return 0, io.EOF
}

func (d *download) Close() error {
	if d.body != nil {
		_ = d.body.Close() // Nothing is lost with a connection that was only read.
		d.body = nil
	}
	return nil
}
