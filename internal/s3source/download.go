package s3source

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"

	"s3gateway/meta"
)

// download is a version's content. When a connection breaks it goes on from there.
type download struct {
	source *Source
	entry  meta.SourceEntry
	body   io.ReadCloser
	offset int64
}

// open asks for the rest of the content, and makes sure that it is what was listed.
func (d *download) open(ctx context.Context, options ...func(*s3.Options)) (http.Header, error) {
	s, e := d.source, &d.entry
	in := &s3.GetObjectInput{Bucket: &s.config.Bucket, Key: optional(e.Key), VersionId: s.versionOf(*e)}
	if d.offset > 0 {
		in.Range = new(fmt.Sprintf("bytes=%d-", d.offset))
	}
	out, err := s.client.GetObject(ctx, in, options...)
	if err != nil {
		return nil, s.judge(err)
	}
	d.body = out.Body
	err = s.checkIdentity(*e, meta.VersionID(aws.ToString(out.VersionId)), aws.ToString(out.ETag))
	switch length := out.ContentLength; {
	case err != nil:
	case d.offset > 0 && !strings.HasPrefix(aws.ToString(out.ContentRange), fmt.Sprintf("bytes %d-", d.offset)):
		err = failing("the connection broke, and the source cannot go on from there")
	case length != nil && *length >= 0 && *length != e.Size-d.offset:
		err = failing("the source lists %d bytes, but offers %d", e.Size, d.offset+*length)
	}
	if err != nil {
		d.close()
	}
	return headerOf(out.ResultMetadata), err
}

func (d *download) close() {
	if d.body != nil {
		_ = d.body.Close() // Nothing was written.
		d.body = nil
	}
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

func (d *download) reader(ctx context.Context) io.Reader {
	return readerFunc(func(p []byte) (int, error) { return d.read(ctx, p) })
}

func (d *download) read(ctx context.Context, p []byte) (int, error) {
	left := d.entry.Size - d.offset
	if left == 0 {
		return 0, io.EOF
	}
	for attempt := 1; ; attempt++ {
		if d.body == nil {
			if _, err := d.open(ctx); err != nil {
				return 0, err
			}
		}
		n, err := d.body.Read(p[:min(int64(len(p)), left)])
		if d.offset += int64(n); err != nil {
			d.close()
		}
		switch {
		case n > 0 || err == nil:
			return n, nil
		case attempt == attempts:
			return 0, failing("the download keeps breaking off: %v", d.source.judge(err))
		}
		select {
		case <-time.After(d.source.delay(attempt)):
		case <-ctx.Done():
			return 0, ctx.Err()
		}
	}
}
