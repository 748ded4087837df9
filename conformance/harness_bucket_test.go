package conformance

import (
	"context"
	"crypto/rand"
	"errors"
	"io"
	"net/url"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
)

// bucket is a bucket that belongs to one test. Its helpers end the test if a
// call fails; the methods named ...Input make a call's arguments, for tests that
// vary them or expect a refusal.
type bucket struct {
	*client
	name string
}

func uniqueName() string { return "conformance-" + strings.ToLower(rand.Text()[:16]) }

// reserve names a bucket without creating it, and removes it after the test.
func (c *client) reserve(t *testing.T, name string) *bucket {
	b := &bucket{c, name}
	t.Cleanup(func() {
		if err := b.destroy(context.WithoutCancel(t.Context())); err != nil && codeOf(err) != "NoSuchBucket" {
			t.Errorf("removing bucket %s: %v", name, err)
		}
	})
	return b
}

func (c *client) newBucket(t *testing.T) *bucket {
	t.Helper()
	return c.reserve(t, uniqueName()).create(t)
}

func (b *bucket) createInput() *s3.CreateBucketInput {
	in := &s3.CreateBucketInput{Bucket: &b.name}
	if b.region != defaultRegion {
		in.CreateBucketConfiguration = &types.CreateBucketConfiguration{LocationConstraint: types.BucketLocationConstraint(b.region)}
	}
	return in
}

func (b *bucket) create(t *testing.T) *bucket {
	t.Helper()
	_, err := b.CreateBucket(t.Context(), b.createInput())
	noError(t, err)
	return b
}

func (b *bucket) destroy(ctx context.Context) error {
	if err := errors.Join(b.abortUploads(ctx), b.deleteVersions(ctx)); err != nil {
		return err
	}
	_, err := b.DeleteBucket(ctx, &s3.DeleteBucketInput{Bucket: &b.name})
	return err
}

func (b *bucket) abortUploads(ctx context.Context) error {
	out, err := b.ListMultipartUploads(ctx, &s3.ListMultipartUploadsInput{Bucket: &b.name})
	if err != nil {
		return err
	}
	return errors.Join(mapped(out.Uploads, func(u types.MultipartUpload) error {
		_, err := b.AbortMultipartUpload(ctx, &s3.AbortMultipartUploadInput{Bucket: &b.name, Key: u.Key, UploadId: u.UploadId})
		return err
	})...)
}

// deleteVersions does without DeleteObjects, whose XML cannot carry every key.
func (b *bucket) deleteVersions(ctx context.Context) error {
	for {
		out, err := b.ListObjectVersions(ctx, &s3.ListObjectVersionsInput{Bucket: &b.name, EncodingType: types.EncodingTypeUrl})
		if err != nil {
			return err
		}
		for _, marker := range out.DeleteMarkers {
			out.Versions = append(out.Versions, types.ObjectVersion{Key: marker.Key, VersionId: marker.VersionId})
		}
		err = errors.Join(concurrently(len(out.Versions), func(i int) error {
			key, err := url.QueryUnescape(value(out.Versions[i].Key))
			if err == nil {
				_, err = b.DeleteObject(ctx, b.deleteInput(key, value(out.Versions[i].VersionId)))
			}
			return err
		})...)
		if err != nil || !value(out.IsTruncated) {
			return err
		}
	}
}

func (b *bucket) setVersioning(t *testing.T, status types.BucketVersioningStatus) {
	t.Helper()
	_, err := b.PutBucketVersioning(t.Context(), &s3.PutBucketVersioningInput{
		Bucket: &b.name, VersioningConfiguration: &types.VersioningConfiguration{Status: status},
	})
	noError(t, err)
}

func (b *bucket) enableVersioning(t *testing.T) {
	t.Helper()
	b.setVersioning(t, types.BucketVersioningStatusEnabled)
}

func (b *bucket) suspendVersioning(t *testing.T) {
	t.Helper()
	b.setVersioning(t, types.BucketVersioningStatusSuspended)
}

func (b *bucket) versioning(t *testing.T) types.BucketVersioningStatus {
	t.Helper()
	out, err := b.GetBucketVersioning(t.Context(), &s3.GetBucketVersioningInput{Bucket: &b.name})
	noError(t, err)
	return out.Status
}

// current stands for no version id.
const current = ""

// optional leaves an empty string out of a request.
func optional(s string) *string {
	if s == "" {
		return nil
	}
	return &s
}

func (b *bucket) putInput(key, content string) *s3.PutObjectInput {
	return &s3.PutObjectInput{Bucket: &b.name, Key: &key, Body: strings.NewReader(content)}
}

// put returns the new version's id, if it has one.
func (b *bucket) put(t *testing.T, key, content string) string {
	t.Helper()
	out, err := b.PutObject(t.Context(), b.putInput(key, content))
	noError(t, err)
	return value(out.VersionId)
}

// putKeys stores each key with itself as the content.
func (b *bucket) putKeys(t *testing.T, keys ...string) {
	t.Helper()
	noError(t, errors.Join(concurrently(len(keys), func(i int) error {
		_, err := b.PutObject(t.Context(), b.putInput(keys[i], keys[i]))
		return err
	})...))
}

func (b *bucket) getInput(key, version string) *s3.GetObjectInput {
	return &s3.GetObjectInput{Bucket: &b.name, Key: &key, VersionId: optional(version)}
}

func (b *bucket) get(t *testing.T, in *s3.GetObjectInput) (*s3.GetObjectOutput, string) {
	t.Helper()
	out, err := b.GetObject(t.Context(), in)
	noError(t, err)
	return out, drain(t, out.Body)
}

func drain(t *testing.T, body io.ReadCloser) string {
	t.Helper()
	content, err := io.ReadAll(body)
	noError(t, errors.Join(err, body.Close()))
	return string(content)
}

func (b *bucket) headInput(key, version string) *s3.HeadObjectInput {
	return &s3.HeadObjectInput{Bucket: &b.name, Key: &key, VersionId: optional(version), ChecksumMode: types.ChecksumModeEnabled}
}

func (b *bucket) head(t *testing.T, key string) *s3.HeadObjectOutput {
	t.Helper()
	out, err := b.HeadObject(t.Context(), b.headInput(key, current))
	noError(t, err)
	return out
}

func (b *bucket) deleteInput(key, version string) *s3.DeleteObjectInput {
	return &s3.DeleteObjectInput{Bucket: &b.name, Key: &key, VersionId: optional(version)}
}

func (b *bucket) delete(t *testing.T, key, version string) *s3.DeleteObjectOutput {
	t.Helper()
	out, err := b.DeleteObject(t.Context(), b.deleteInput(key, version))
	noError(t, err)
	return out
}

func (b *bucket) wantContent(t *testing.T, key, want string) {
	t.Helper()
	b.wantVersion(t, key, current, want)
}

func (b *bucket) wantVersion(t *testing.T, key, version, want string) {
	t.Helper()
	_, got := b.get(t, b.getInput(key, version))
	sameContent(t, got, want)
}

func (b *bucket) wantAbsent(t *testing.T, key string) {
	t.Helper()
	_, err := b.GetObject(t.Context(), b.getInput(key, current))
	wantError(t, err, "NoSuchKey")
}
