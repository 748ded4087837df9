package conformance

import (
	"slices"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
)

func (b *bucket) listUploads(t *testing.T, in *s3.ListMultipartUploadsInput) *s3.ListMultipartUploadsOutput {
	t.Helper()
	in.Bucket = &b.name
	out, err := b.ListMultipartUploads(t.Context(), in)
	noError(t, err)
	return out
}

func uploadKeys(out *s3.ListMultipartUploadsOutput) []string {
	return mapped(out.Uploads, func(u types.MultipartUpload) string { return value(u.Key) })
}

func TestListParts(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		u := b.newUpload(t, "k")
		for _, number := range []int32{300, 2, 10, 1} {
			u.putPart(t, number, noise(int(number)))
		}
		all := u.listParts(t)
		equal(t, "upload", []string{value(all.Bucket), value(all.Key), value(all.UploadId)}, []string{b.name, "k", u.id})
		equal(t, "limit", value(all.MaxParts), 1000)
		equal(t, "storage class", all.StorageClass, types.StorageClassStandard)
		equal(t, "has an owner and an initiator", all.Owner != nil && all.Initiator != nil, true)
		for _, p := range all.Parts {
			equal(t, "size", value(p.Size), int64(value(p.PartNumber)))
			equal(t, "ETag", value(p.ETag), etagOf(noise(int(value(p.PartNumber)))))
			equal(t, "has a time", p.LastModified != nil, true)
		}

		in := u.listPartsInput()
		in.MaxParts = new(int32(2))
		for i, want := range [][]int32{{1, 2}, {10, 300}} {
			page, err := u.ListParts(t.Context(), in)
			noError(t, err)
			equal(t, "part numbers", mapped(page.Parts, func(p types.Part) int32 { return value(p.PartNumber) }), want)
			equal(t, "truncated", value(page.IsTruncated), i == 0)
			in.PartNumberMarker = page.NextPartNumberMarker
		}

		in.PartNumberMarker = new("x")
		_, err := u.ListParts(t.Context(), in)
		wantError(t, err, "InvalidArgument")
	})
}

func TestListUploadsPaging(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		z := b.newUpload(t, "z").id
		k1, k2, k3 := b.newUpload(t, "k").id, b.newUpload(t, "k").id, b.newUpload(t, "k").id
		want := []string{b.newUpload(t, "a").id, k1, k2, k3, z}
		equal(t, "uploads by key, then oldest first", b.uploadIDs(t), want)

		for size := 1; size <= len(want); size++ {
			in := &s3.ListMultipartUploadsInput{MaxUploads: new(int32(size))}
			for ids := range slices.Chunk(want, size) {
				page := b.listUploads(t, in)
				equal(t, "page", mapped(page.Uploads, func(u types.MultipartUpload) string { return value(u.UploadId) }), ids)
				equal(t, "truncated", value(page.IsTruncated), !slices.Contains(ids, z))
				in.KeyMarker, in.UploadIdMarker = page.NextKeyMarker, page.NextUploadIdMarker
			}
		}
		equal(t, "after a key marker alone", uploadKeys(b.listUploads(t, &s3.ListMultipartUploadsInput{KeyMarker: new("k")})), []string{"z"})

		// A cleaner aborts each page before it asks for the next.
		_, err := b.AbortMultipartUpload(t.Context(), (&upload{bucket: b, key: "k", id: k1}).abortInput())
		noError(t, err)
		rest := b.listUploads(t, &s3.ListMultipartUploadsInput{KeyMarker: new("k"), UploadIdMarker: &k1})
		equal(t, "after an aborted upload", uploadKeys(rest), []string{"k", "k", "z"})
	})
}

func TestListUploadsFilters(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		for _, key := range []string{"d/1", "d/e+/2", "d/e+/3", "d/é", "top"} {
			b.newChecksumUpload(t, key, algCRC32, "")
		}
		out := b.listUploads(t, &s3.ListMultipartUploadsInput{Prefix: new("d/"), Delimiter: new("/")})
		equal(t, "keys", uploadKeys(out), []string{"d/1", "d/é"})
		equal(t, "prefixes", prefixNames(out.CommonPrefixes), []string{"d/e+/"})
		equal(t, "echo", []string{value(out.Bucket), value(out.Prefix), value(out.Delimiter)}, []string{b.name, "d/", "/"})
		u := first(t, out.Uploads)
		equal(t, "algorithm", u.ChecksumAlgorithm, algCRC32.sdk())
		equal(t, "storage class", u.StorageClass, types.StorageClassStandard)
		equal(t, "has a time, an owner and an initiator", u.Initiated != nil && u.Owner != nil && u.Initiator != nil, true)

		out = b.listUploads(t, &s3.ListMultipartUploadsInput{Prefix: new("d/"), Delimiter: new("/"), EncodingType: types.EncodingTypeUrl})
		equal(t, "encoded keys", decoded(t, uploadKeys(out)...), []string{"d/1", "d/é"})
		equal(t, "encoded prefixes", decoded(t, prefixNames(out.CommonPrefixes)...), []string{"d/e+/"})

		in := &s3.ListMultipartUploadsInput{Delimiter: new("/"), MaxUploads: new(int32(1))}
		for _, want := range []string{"d/", "top"} {
			page := b.listUploads(t, in)
			equal(t, "page", append(prefixNames(page.CommonPrefixes), uploadKeys(page)...), []string{want})
			in.KeyMarker, in.UploadIdMarker = page.NextKeyMarker, page.NextUploadIdMarker
		}
	})
}
