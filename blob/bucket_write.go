package blob

import (
	"bytes"
	"context"
	"crypto/md5"
	"encoding/base64"
	"errors"
	"io/fs"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"

	"s3gateway/internal/layout"
)

// partSize is that of every part but the last, which is how R2 needs them. An upload
// takes two of it in memory, since the SDK can repeat only a body that it can rewind.
const partSize = 8 << 20

// upload writes one pack: with one request if it fits a part, and else in parts, of
// which one is sent while the next fills.
type upload struct {
	ctx    context.Context //nolint:containedctx // io.Writer has no place for one.
	bucket *bucket
	id     layout.PackID
	length int64

	filling, spare []byte
	// multipart is the id of the upload in parts, while that is unfinished.
	multipart *string
	parts     []types.CompletedPart
	// sending, if not nil, gets the result of the part that is under way.
	sending chan error
}

func (b *bucket) create(ctx context.Context, id layout.PackID, _ bool) (packWriter, error) {
	return &upload{ctx: ctx, bucket: b, id: id}, nil
}

func contentMD5(content []byte) *string {
	sum := md5.Sum(content)
	return new(base64.StdEncoding.EncodeToString(sum[:]))
}

func (u *upload) Write(data []byte) (written int, err error) {
	for len(data) > 0 {
		if len(u.filling) == partSize {
			if err := u.sendPart(); err != nil {
				return written, err
			}
		}
		n := min(len(data), partSize-len(u.filling))
		if need := len(u.filling) + n; need > cap(u.filling) {
			u.filling = append(make([]byte, 0, min(partSize, max(need, 4*cap(u.filling)))), u.filling...)
		}
		u.filling, data = append(u.filling, data[:n]...), data[n:]
		written, u.length = written+n, u.length+int64(n)
	}
	return written, nil
}

func (u *upload) sendPart() error {
	b := u.bucket
	if u.multipart == nil {
		out, err := call(u.ctx, b, b.client.CreateMultipartUpload, &s3.CreateMultipartUploadInput{Bucket: &b.name, Key: b.key(u.id)})
		if err != nil {
			return err
		}
		u.multipart = out.UploadId
	}
	if err := u.awaitPart(); err != nil {
		return err
	}
	content, number, done := u.filling, int32(len(u.parts)+1), make(chan error, 1)
	u.filling, u.spare, u.sending = u.spare[:0], content, done
	go func() {
		out, err := call(u.ctx, b, b.client.UploadPart, &s3.UploadPartInput{
			Bucket: &b.name, Key: b.key(u.id), UploadId: u.multipart, PartNumber: &number,
			Body: bytes.NewReader(content), ContentMD5: contentMD5(content),
		})
		if err == nil {
			u.parts = append(u.parts, types.CompletedPart{PartNumber: &number, ETag: out.ETag})
		}
		done <- err
	}()
	return nil
}

func (u *upload) awaitPart() error {
	sending := u.sending
	if u.sending = nil; sending == nil {
		return nil
	}
	return u.unlessAborted(<-sending)
}

// unlessAborted explains an upload that is gone, as after the others gave this gateway up.
func (u *upload) unlessAborted(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return u.bucket.unavailable(errors.New("an upload was aborted before it was complete"))
	}
	return err
}

func (u *upload) sync() (err error) {
	b := u.bucket
	if u.multipart == nil {
		_, err = call(u.ctx, b, b.client.PutObject, &s3.PutObjectInput{
			Bucket: &b.name, Key: b.key(u.id), Body: bytes.NewReader(u.filling), ContentMD5: contentMD5(u.filling),
		})
	} else if err = u.sendPart(); err == nil {
		err = u.complete()
	}
	if err == nil {
		u.multipart = nil
		b.noteSize(u.id, u.length)
	}
	return u.unlessAborted(err)
}

func (u *upload) complete() error {
	if err := u.awaitPart(); err != nil {
		return err
	}
	b := u.bucket
	_, err := call(u.ctx, b, b.client.CompleteMultipartUpload, &s3.CompleteMultipartUploadInput{
		Bucket: &b.name, Key: b.key(u.id), UploadId: u.multipart, MultipartUpload: &types.CompletedMultipartUpload{Parts: u.parts},
	})
	// The SDK may have repeated a request that worked, and whose answer was lost.
	if errors.Is(err, fs.ErrNotExist) {
		if size, sizeErr := b.size(u.ctx, u.id); sizeErr == nil && size == u.length {
			return nil
		}
	}
	return err
}

// Close leaves an unfinished upload to the collector, which has to handle those of a
// crash anyway.
func (u *upload) Close() error {
	_ = u.awaitPart() // Only an upload that has been given up has one under way.
	return nil
}
