package conformance

import (
	"net/http"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
)

func (b *bucket) wantNoBucket(t *testing.T) {
	t.Helper()
	_, err := b.HeadBucket(t.Context(), &s3.HeadBucketInput{Bucket: &b.name})
	wantError(t, err, "NotFound")
}

func (c *client) listBuckets(t *testing.T, in *s3.ListBucketsInput) *s3.ListBucketsOutput {
	t.Helper()
	out, err := c.ListBuckets(t.Context(), in)
	noError(t, err)
	return out
}

func bucketNames(out *s3.ListBucketsOutput) []string {
	return mapped(out.Buckets, func(b types.Bucket) string { return value(b.Name) })
}

func TestBucketCreateAndDelete(t *testing.T) {
	eachTarget(t, func(t *testing.T, c *client) {
		b := c.reserve(t, uniqueName())
		b.wantNoBucket(t)
		created, err := b.CreateBucket(t.Context(), b.createInput())
		noError(t, err)
		if !strings.Contains(value(created.Location), b.name) {
			t.Errorf("the location %q does not name the bucket", value(created.Location))
		}
		head, err := b.HeadBucket(t.Context(), &s3.HeadBucketInput{Bucket: &b.name})
		noError(t, err)
		equal(t, "region", value(head.BucketRegion), b.region)

		b.enableVersioning(t)
		b.do(t, request{method: http.MethodDelete}).wantStatus(t, http.StatusNoContent)
		b.wantNoBucket(t)
		equal(t, "versioning of the name's next bucket", b.create(t).versioning(t), "")
	})
}

func TestBucketCreatedTwice(t *testing.T) {
	inVersionedBucket(t, func(t *testing.T, b *bucket) {
		b.put(t, "k", "content")
		_, err := b.CreateBucket(t.Context(), b.createInput())
		if b.region == defaultRegion {
			noError(t, err)
		} else {
			wantError(t, err, "BucketAlreadyOwnedByYou")
		}
		b.wantContent(t, "k", "content")
		equal(t, "versioning", b.versioning(t), "Enabled")
	})
}

func TestBucketNames(t *testing.T) {
	eachTarget(t, func(t *testing.T, c *client) {
		base := uniqueName()
		longest := base + strings.Repeat("x", 63-len(base))
		for _, name := range []string{longest, base + ".with.dots", "0" + base, base + "--x"} {
			equal(t, "keys", c.reserve(t, name).create(t).keys(t), nil)
		}
		for _, name := range []string{
			"ab", longest + "x", base + "Upper", base + "_x", base + "..x", "192.0.2.1",
			"-" + base, base + "-", "." + base, base + ".",
			"xn--" + base, "sthree-" + base, base + "-s3alias", base + "--ol-s3",
			// The gateway's choice: it keeps these forms for read-only views.
			base + "--at-20261218t120000z", base + "--snap-3", base + "--snap-latest",
		} {
			t.Run(strings.ReplaceAll(name, base, "NAME"), func(t *testing.T) {
				b := &bucket{c, name}
				r := b.do(t, request{method: http.MethodPut})
				// A name that is not unique to this test may be somebody's bucket.
				if r.status == http.StatusOK && strings.Contains(name, base) {
					c.reserve(t, name)
				}
				r.wantError(t, "InvalidBucketName")
			})
		}
	})
}

func TestBucketLocation(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		out, err := b.GetBucketLocation(t.Context(), &s3.GetBucketLocationInput{Bucket: &b.name})
		noError(t, err)
		// S3 has never named its first region here.
		equal(t, "location", string(out.LocationConstraint), strings.TrimPrefix(b.region, defaultRegion))

		other := b.reserve(t, uniqueName())
		other.do(t, request{method: http.MethodPut, body: "<CreateBucketConfiguration>"}).wantError(t, "MalformedXML")
		other.wantNoBucket(t)
	})
}

func TestBucketMustBeEmptyToDelete(t *testing.T) {
	inVersionedBucket(t, func(t *testing.T, b *bucket) {
		deleteBucket := request{method: http.MethodDelete}
		version := b.put(t, "k", "content")
		b.do(t, deleteBucket).wantError(t, "BucketNotEmpty")
		marker := value(b.delete(t, "k", current).VersionId)
		b.do(t, deleteBucket).wantError(t, "BucketNotEmpty")
		b.delete(t, "k", version)
		b.do(t, deleteBucket).wantError(t, "BucketNotEmpty")
		b.delete(t, "k", marker)
		b.do(t, deleteBucket).wantStatus(t, http.StatusNoContent)
	})
}

func TestMissingBucket(t *testing.T) {
	eachTarget(t, func(t *testing.T, c *client) {
		b := c.reserve(t, uniqueName())
		for _, r := range []request{
			{method: http.MethodDelete},
			{method: http.MethodGet},
			{method: http.MethodGet, query: "list-type=2"},
			{method: http.MethodGet, query: "versions"},
			{method: http.MethodGet, query: "uploads"},
			{method: http.MethodGet, query: "location"},
			{method: http.MethodGet, query: "versioning"},
			{method: http.MethodPut, query: "versioning", body: enableVersioningXML},
			{method: http.MethodPost, query: "delete", body: deleteXML("k"), header: headers{"Content-MD5": algMD5.of(deleteXML("k"))}},
			{method: http.MethodGet, key: "k"},
			{method: http.MethodPut, key: "k", body: "content"},
			{method: http.MethodDelete, key: "k"},
			{method: http.MethodPost, key: "k", query: "uploads"},
		} {
			t.Run(r.method+" "+r.key+"?"+r.query, func(t *testing.T) { b.do(t, r).wantError(t, "NoSuchBucket") })
		}
		b.wantNoBucket(t)
	})
}

func TestListBuckets(t *testing.T) {
	eachTarget(t, func(t *testing.T, c *client) {
		prefix := uniqueName()
		for _, suffix := range []string{"c", "a", "d", "b"} {
			c.reserve(t, prefix+suffix).create(t)
		}
		want := []string{prefix + "a", prefix + "b", prefix + "c", prefix + "d"}

		all := c.listBuckets(t, &s3.ListBucketsInput{Prefix: &prefix, BucketRegion: &c.region})
		equal(t, "buckets", bucketNames(all), want)
		equal(t, "prefix", value(all.Prefix), prefix)
		equal(t, "has an owner", value(value(all.Owner).ID) != "", true)
		for _, b := range all.Buckets {
			equal(t, "region", value(b.BucketRegion), c.region)
			equal(t, "has a creation date", b.CreationDate != nil, true)
		}

		in := &s3.ListBucketsInput{Prefix: &prefix, MaxBuckets: new(int32(2))}
		page := c.listBuckets(t, in)
		equal(t, "first page", bucketNames(page), want[:2])
		in.ContinuationToken = page.ContinuationToken
		page = c.listBuckets(t, in)
		equal(t, "second page", bucketNames(page), want[2:])
		equal(t, "token after the last page", page.ContinuationToken, nil)

		for _, limit := range []int32{0, 10001} {
			_, err := c.ListBuckets(t.Context(), &s3.ListBucketsInput{MaxBuckets: &limit})
			wantError(t, err, "InvalidArgument")
		}
	})
}
