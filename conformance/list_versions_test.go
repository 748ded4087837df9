package conformance

import (
	"fmt"
	"net/url"
	"slices"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
)

// resume is the query that continues after the page.
func (p versionPage) resume() string {
	return url.Values{"key-marker": {p.nextKey}, "version-id-marker": {p.nextID}}.Encode()
}

// wantVersionPages reads the whole history in pages of the size.
func (b *bucket) wantVersionPages(t *testing.T, want []entry, size int) {
	t.Helper()
	markers := ""
	for entries := range slices.Chunk(want, size) {
		page := b.listVersions(t, fmt.Sprintf("max-keys=%d&%s", size, markers))
		equal(t, "page", page.entries, entries)
		last := entries[len(entries)-1]
		equal(t, "truncated", page.truncated, last != want[len(want)-1])
		if page.truncated {
			equal(t, "next markers", []string{page.nextKey, page.nextID}, []string{last.Key, last.ID})
		}
		markers = page.resume()
	}
}

// All of this happens within a second or so, so times cannot give the order.
func TestListVersionsOrderAndPaging(t *testing.T) {
	inVersionedBucket(t, func(t *testing.T, b *bucket) {
		z := b.put(t, "z", "1")
		k1 := b.put(t, "k", "1")
		b.suspendVersioning(t)
		b.put(t, "k", "2")
		b.enableVersioning(t)
		k3 := value(b.delete(t, "k", current).VersionId)
		k4 := b.put(t, "k", "4")
		a1 := b.put(t, "a", "1")
		a2 := value(b.delete(t, "a", current).VersionId)

		want := []entry{
			markerEntry("a", a2).latest(), versionEntry("a", a1),
			versionEntry("k", k4).latest(), markerEntry("k", k3), versionEntry("k", nullVersion), versionEntry("k", k1),
			versionEntry("z", z).latest(),
		}
		for size := 1; size <= len(want); size++ {
			b.wantVersionPages(t, want, size)
		}
		equal(t, "after a key marker alone", b.listVersions(t, "key-marker=k").entries, want[6:])
		equal(t, "under a prefix", b.listVersions(t, "prefix=k").entries, want[2:6])
	})
}

// Tools that empty a bucket delete each page before they ask for the next.
func TestListVersionsResumesAfterADeletedVersion(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		b.put(t, "k", "0")
		b.enableVersioning(t)
		v1, v2, v3 := b.put(t, "k", "1"), b.put(t, "k", "2"), b.put(t, "k", "3")
		z := b.put(t, "z", "1")
		markers := ""
		for _, want := range []entry{
			versionEntry("k", v3), versionEntry("k", v2), versionEntry("k", v1), versionEntry("k", nullVersion), versionEntry("z", z),
		} {
			page := b.listVersions(t, "max-keys=1&"+markers)
			equal(t, "page", page.entries, []entry{want.latest()})
			b.delete(t, want.Key, want.ID)
			markers = page.resume()
		}
		b.wantHistory(t)
	})
}

func TestListedVersion(t *testing.T) {
	inVersionedBucket(t, func(t *testing.T, b *bucket) {
		b.put(t, "k", "content")
		b.delete(t, "k", current)
		out, err := b.ListObjectVersions(t.Context(), &s3.ListObjectVersionsInput{Bucket: &b.name})
		noError(t, err)
		version, marker := first(t, out.Versions), first(t, out.DeleteMarkers)
		equal(t, "ETag", value(version.ETag), etagOf("content"))
		equal(t, "size", value(version.Size), 7)
		equal(t, "storage class", version.StorageClass, types.ObjectVersionStorageClassStandard)
		equal(t, "algorithm", version.ChecksumAlgorithm, []types.ChecksumAlgorithm{algCRC32.sdk()})
		equal(t, "both have an owner", version.Owner != nil && marker.Owner != nil, true)
		equal(t, "both have a time", version.LastModified != nil && marker.LastModified != nil, true)
	})
}

func TestDeletedKeysMakeNoCommonPrefix(t *testing.T) {
	inVersionedBucket(t, func(t *testing.T, b *bucket) {
		b.putKeys(t, "d/k", "e/deleted", "e/kept")
		b.delete(t, "d/k", current)
		b.delete(t, "e/deleted", current)
		q := listQuery{delimiter: "/"}
		equal(t, "ListObjects", listV1(t, b, q).names(), []string{"e/"})
		equal(t, "ListObjectsV2", listV2(t, b, q).names(), []string{"e/"})
		equal(t, "ListObjectVersions", listAsVersions(t, b, q).names(), []string{"d/", "e/"})
	})
}
