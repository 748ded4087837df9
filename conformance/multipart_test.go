package conformance

import (
	"encoding/xml"
	"errors"
	"net/http"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3/types"
)

// wantGone checks that no operation finds the upload.
func (u *upload) wantGone(t *testing.T) {
	t.Helper()
	_, err := u.UploadPart(t.Context(), u.partInput(1, "late"))
	wantError(t, err, "NoSuchUpload")
	_, err = u.ListParts(t.Context(), u.listPartsInput())
	wantError(t, err, "NoSuchUpload")
	_, err = u.CompleteMultipartUpload(t.Context(), u.completeInput(types.CompletedPart{PartNumber: new(int32(1)), ETag: new(etagOf("late"))}))
	wantError(t, err, "NoSuchUpload")
}

func TestMultipartUpload(t *testing.T) {
	contents := []string{noise(minPartSize), noise(minPartSize + 1), "last part"}
	inBucket(t, func(t *testing.T, b *bucket) {
		const key = "a b/<é>"
		b.put(t, key, "old")
		u := b.newUpload(t, key)
		parts := make([]types.CompletedPart, len(contents))
		noError(t, errors.Join(concurrently(len(parts), func(i int) error {
			in := u.partInput(int32(i+1), contents[i])
			out, err := u.UploadPart(t.Context(), in)
			parts[i] = types.CompletedPart{PartNumber: in.PartNumber, ETag: value(out).ETag}
			return err
		})...))
		b.wantContent(t, key, "old")

		out := u.complete(t, parts...)
		equal(t, "result", []string{value(out.Bucket), value(out.Key), value(out.ETag)}, []string{b.name, key, multipartETag(contents...)})
		equal(t, "has a location", value(out.Location) != "", true)
		equal(t, "version id", out.VersionId, nil)
		equal(t, "stored ETag", b.head(t, key).ETag, out.ETag)
		b.wantContent(t, key, strings.Join(contents, ""))
		equal(t, "uploads", b.uploadIDs(t), nil)
		u.wantGone(t)
	})
}

func TestMultipartHeadersComeFromTheStart(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		var started struct {
			ID string `xml:"UploadId"`
		}
		r := b.do(t, request{method: http.MethodPost, key: "k", query: "uploads", header: storedHeaders()}).wantStatus(t, http.StatusOK)
		noError(t, xml.Unmarshal([]byte(r.body), &started))
		(&upload{bucket: b, key: "k", id: started.ID}).finish(t, "content")
		b.wantObjectHeaders(t, "k", storedHeaders())
	})
}

func TestMultipartUsesOnlyTheChosenParts(t *testing.T) {
	large := noise(minPartSize)
	inBucket(t, func(t *testing.T, b *bucket) {
		u := b.newUpload(t, "k")
		last := u.putPart(t, 10000, "last")
		u.putPart(t, 5, "left out")
		u.putPart(t, 3, "replaced")
		chosen := u.putPart(t, 3, large)
		chosen.ETag = new(strings.Trim(*chosen.ETag, `"`))
		equal(t, "ETag", value(u.complete(t, chosen, last).ETag), multipartETag(large, "last"))
		b.wantContent(t, "k", large+"last")
	})
}

func TestMultipartEmptyObject(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		equal(t, "ETag", value(b.newUpload(t, "k").finish(t, "").ETag), multipartETag(""))
		b.wantContent(t, "k", "")
	})
}

func TestUploadsOfOneKeyAreSeparate(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		one, two := b.newUpload(t, "k"), b.newUpload(t, "k")
		partOfOne, partOfTwo := one.putPart(t, 1, "one"), two.putPart(t, 1, "two")
		b.wantAbsent(t, "k")
		equal(t, "keys", b.keys(t), nil)

		one.complete(t, partOfOne)
		b.wantContent(t, "k", "one")
		two.complete(t, partOfTwo)
		b.wantContent(t, "k", "two")
	})
}

// A client whose reply was lost sends Complete again.
func TestRepeatedComplete(t *testing.T) {
	inVersionedBucket(t, func(t *testing.T, b *bucket) {
		u := b.newUpload(t, "k")
		part := u.putPart(t, 1, "content")
		out := u.complete(t, part)
		again := u.complete(t, part)
		equal(t, "ETag and version id", []*string{again.ETag, again.VersionId}, []*string{out.ETag, out.VersionId})
		b.wantHistory(t, versionEntry("k", value(out.VersionId)).latest())
		b.wantContent(t, "k", "content")
	})
}

func TestRefusedCompleteKeepsTheUpload(t *testing.T) {
	contents := []string{noise(minPartSize), noise(minPartSize - 1), "last"}
	inBucket(t, func(t *testing.T, b *bucket) {
		b.put(t, "k", "old")
		u := b.newUpload(t, "k")
		p := u.putParts(t, contents...)
		type parts = []types.CompletedPart
		for name, tc := range map[string]struct {
			parts parts
			want  errorCode
		}{
			"no parts":       {nil, "MalformedXML"},
			"descending":     {parts{p[1], p[0]}, "InvalidPartOrder"},
			"repeated":       {parts{p[0], p[0]}, "InvalidPartOrder"},
			"wrong ETag":     {parts{{PartNumber: p[0].PartNumber, ETag: p[2].ETag}}, "InvalidPart"},
			"never uploaded": {parts{p[0], {PartNumber: new(int32(4)), ETag: p[2].ETag}}, "InvalidPart"},
			"small part":     {p, "EntityTooSmall"},
		} {
			t.Run(name, func(t *testing.T) {
				_, err := u.CompleteMultipartUpload(t.Context(), u.completeInput(tc.parts...))
				wantError(t, err, tc.want)
			})
		}
		b.do(t, request{method: http.MethodPost, key: "k", query: u.query(), body: "<CompleteMultipartUpload><Part>"}).wantError(t, "MalformedXML")

		in := u.completeInput(p[0], p[2])
		in.MpuObjectSize = new(int64(minPartSize))
		_, err := u.CompleteMultipartUpload(t.Context(), in)
		wantError(t, err, "InvalidRequest")
		in.MpuObjectSize, in.IfNoneMatch = new(int64(minPartSize+len("last"))), new("*")
		_, err = u.CompleteMultipartUpload(t.Context(), in)
		wantError(t, err, "PreconditionFailed")
		b.wantContent(t, "k", "old")

		in.IfNoneMatch = nil
		_, err = u.CompleteMultipartUpload(t.Context(), in)
		noError(t, err)
		b.wantContent(t, "k", contents[0]+contents[2])
	})
}

func TestAbort(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		b.put(t, "k", "old")
		u := b.newUpload(t, "k")
		u.putPart(t, 1, "late")
		b.do(t, request{method: http.MethodDelete, key: "k", query: u.query()}).wantStatus(t, http.StatusNoContent)
		u.wantGone(t)
		equal(t, "uploads", b.uploadIDs(t), nil)
		b.wantContent(t, "k", "old")
	})
}

func TestUnknownUpload(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		known := b.newUpload(t, "k")
		for name, u := range map[string]*upload{
			"made-up id":   {bucket: b, key: "k", id: "made-up"},
			"other key":    {bucket: b, key: "other", id: known.id},
			"other bucket": {bucket: b.newBucket(t), key: "k", id: known.id},
		} {
			t.Run(name, func(t *testing.T) {
				u.wantGone(t)
				_, err := u.AbortMultipartUpload(t.Context(), u.abortInput())
				wantError(t, err, "NoSuchUpload")
			})
		}
		equal(t, "parts", known.partETags(t), nil)
	})
}

// None of these may be taken for a plain PUT or DELETE of the key.
func TestMalformedPartRequests(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		b.put(t, "k", "old")
		u := b.newUpload(t, "k")
		for _, query := range []string{u.partQuery(0), u.partQuery(-1), u.partQuery(10001), "partNumber=x&" + u.query()} {
			b.do(t, request{method: http.MethodPut, key: "k", query: query, body: "new"}).wantError(t, "InvalidArgument")
		}
		// S3 does not document its codes for these.
		for _, r := range []request{
			{method: http.MethodPut, key: "k", query: u.query(), body: "new"},
			{method: http.MethodPut, key: "k", query: "partNumber=1", body: "new"},
			{method: http.MethodPut, key: "k", query: "partNumber=1&uploadId=", body: "new"},
			{method: http.MethodDelete, key: "k", query: "uploadId="},
		} {
			if got := b.do(t, r); got.status < http.StatusBadRequest || got.status == http.StatusInternalServerError {
				t.Errorf("%s ?%s: got status %d, want a refusal", r.method, r.query, got.status)
			}
		}
		b.wantContent(t, "k", "old")
		equal(t, "parts", u.partETags(t), nil)
	})
}
