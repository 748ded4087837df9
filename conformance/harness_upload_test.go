package conformance

import (
	"fmt"
	"net/url"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
)

// minPartSize is the least size of every part but the last.
const minPartSize = 5 << 20

// upload is a multipart upload in progress.
type upload struct {
	*bucket
	key, id string
	// algorithm is the one that the upload was created with, if any.
	algorithm algorithm
}

func (b *bucket) uploadInput(key string) *s3.CreateMultipartUploadInput {
	return &s3.CreateMultipartUploadInput{Bucket: &b.name, Key: &key}
}

func (b *bucket) newUpload(t *testing.T, key string) *upload {
	t.Helper()
	return b.newUploadFrom(t, b.uploadInput(key))
}

func (b *bucket) newChecksumUpload(t *testing.T, key string, a algorithm, kind types.ChecksumType) *upload {
	t.Helper()
	in := b.uploadInput(key)
	in.ChecksumAlgorithm, in.ChecksumType = a.sdk(), kind
	return b.newUploadFrom(t, in)
}

func (b *bucket) newUploadFrom(t *testing.T, in *s3.CreateMultipartUploadInput, options ...func(*s3.Options)) *upload {
	t.Helper()
	out, err := b.CreateMultipartUpload(t.Context(), in, options...)
	noError(t, err)
	equal(t, "bucket and key of the upload", []*string{out.Bucket, out.Key}, []*string{in.Bucket, in.Key})
	return &upload{b, *in.Key, value(out.UploadId), algorithm(in.ChecksumAlgorithm)}
}

// query addresses the upload in a raw request.
func (u *upload) query() string { return "uploadId=" + url.QueryEscape(u.id) }

func (u *upload) partQuery(number int32) string {
	return fmt.Sprintf("partNumber=%d&%s", number, u.query())
}

func (u *upload) partInput(number int32, content string) *s3.UploadPartInput {
	return &s3.UploadPartInput{Bucket: &u.name, Key: &u.key, UploadId: &u.id, PartNumber: &number, Body: strings.NewReader(content)}
}

// putPart returns the part as CompleteMultipartUpload wants it described.
func (u *upload) putPart(t *testing.T, number int32, content string) types.CompletedPart {
	t.Helper()
	in, part := u.partInput(number, content), types.CompletedPart{PartNumber: &number}
	if u.algorithm != "" {
		in.ChecksumAlgorithm = u.algorithm.sdk()
		checksum := u.algorithm.of(content)
		setChecksum(in, u.algorithm, checksum)
		setChecksum(&part, u.algorithm, checksum)
	}
	out, err := u.UploadPart(t.Context(), in)
	noError(t, err)
	equal(t, "ETag of the part", value(out.ETag), etagOf(content))
	if u.algorithm != "" {
		equal(t, "checksum of the part", checksumsIn(out), checksumsIn(in))
	}
	part.ETag = out.ETag
	return part
}

// putParts numbers the parts from 1.
func (u *upload) putParts(t *testing.T, contents ...string) []types.CompletedPart {
	t.Helper()
	parts := make([]types.CompletedPart, len(contents))
	for i, content := range contents {
		parts[i] = u.putPart(t, int32(i+1), content)
	}
	return parts
}

func (u *upload) completeInput(parts ...types.CompletedPart) *s3.CompleteMultipartUploadInput {
	return &s3.CompleteMultipartUploadInput{
		Bucket: &u.name, Key: &u.key, UploadId: &u.id, MultipartUpload: &types.CompletedMultipartUpload{Parts: parts},
	}
}

func (u *upload) complete(t *testing.T, parts ...types.CompletedPart) *s3.CompleteMultipartUploadOutput {
	t.Helper()
	out, err := u.CompleteMultipartUpload(t.Context(), u.completeInput(parts...))
	noError(t, err)
	return out
}

// finish uploads the parts and completes the upload.
func (u *upload) finish(t *testing.T, contents ...string) *s3.CompleteMultipartUploadOutput {
	t.Helper()
	return u.complete(t, u.putParts(t, contents...)...)
}

func (u *upload) abortInput() *s3.AbortMultipartUploadInput {
	return &s3.AbortMultipartUploadInput{Bucket: &u.name, Key: &u.key, UploadId: &u.id}
}

func (u *upload) listPartsInput() *s3.ListPartsInput {
	return &s3.ListPartsInput{Bucket: &u.name, Key: &u.key, UploadId: &u.id}
}

func (u *upload) listParts(t *testing.T) *s3.ListPartsOutput {
	t.Helper()
	out, err := u.ListParts(t.Context(), u.listPartsInput())
	noError(t, err)
	return out
}

func (u *upload) partETags(t *testing.T) []string {
	t.Helper()
	return mapped(u.listParts(t).Parts, func(p types.Part) string { return value(p.ETag) })
}

// uploadIDs lists the bucket's uploads in progress.
func (b *bucket) uploadIDs(t *testing.T) []string {
	t.Helper()
	out, err := b.ListMultipartUploads(t.Context(), &s3.ListMultipartUploadsInput{Bucket: &b.name})
	noError(t, err)
	return mapped(out.Uploads, func(u types.MultipartUpload) string { return value(u.UploadId) })
}
