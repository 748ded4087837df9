package conformance

import (
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
)

// listQuery is what the three listings of objects have in common.
type listQuery struct {
	prefix, delimiter, after string
	limit                    *int32
	encoding                 types.EncodingType
}

// listPage is one page of any of them, with its names still encoded.
type listPage struct {
	keys, prefixes []string
	truncated      bool
	// echo holds the prefix, delimiter and marker that the reply repeats.
	echo []string
	next func() listPage
}

func (p listPage) names() []string {
	return slices.Sorted(slices.Values(slices.Concat(p.keys, p.prefixes)))
}

type lister func(t *testing.T, b *bucket, q listQuery) listPage

// eachListing runs a subtest for each of the three listings, which agree on a
// bucket that has one version per key.
func eachListing(t *testing.T, b *bucket, test func(t *testing.T, list func(listQuery) listPage)) {
	t.Helper()
	for name, list := range map[string]lister{"v1": listV1, "v2": listV2, "versions": listAsVersions} {
		t.Run(name, func(t *testing.T) { test(t, func(q listQuery) listPage { return list(t, b, q) }) })
	}
}

// marker turns a name from a reply into the marker for the next request.
func (q listQuery) marker(t *testing.T, name string) string {
	t.Helper()
	if q.encoding == "" {
		return name
	}
	return decoded(t, name)[0]
}

func listV1(t *testing.T, b *bucket, q listQuery) listPage {
	t.Helper()
	out, err := b.ListObjects(t.Context(), &s3.ListObjectsInput{
		Bucket: &b.name, Prefix: optional(q.prefix), Delimiter: optional(q.delimiter),
		Marker: optional(q.after), MaxKeys: q.limit, EncodingType: q.encoding,
	})
	noError(t, err)
	equal(t, "encoding", out.EncodingType, q.encoding)
	page := listPage{
		keys: objectKeys(out.Contents), prefixes: prefixNames(out.CommonPrefixes), truncated: value(out.IsTruncated),
		echo: []string{value(out.Prefix), value(out.Delimiter), value(out.Marker)},
	}
	page.next = func() listPage {
		// S3 sends NextMarker only when there is a delimiter.
		last := value(out.NextMarker)
		if q.delimiter == "" && len(page.keys) > 0 {
			last = page.keys[len(page.keys)-1]
		}
		q.after = q.marker(t, last)
		return listV1(t, b, q)
	}
	return page
}

func listV2(t *testing.T, b *bucket, q listQuery) listPage {
	t.Helper()
	var from func(token *string) listPage
	from = func(token *string) listPage {
		out, err := b.ListObjectsV2(t.Context(), &s3.ListObjectsV2Input{
			Bucket: &b.name, Prefix: optional(q.prefix), Delimiter: optional(q.delimiter),
			StartAfter: optional(q.after), MaxKeys: q.limit, EncodingType: q.encoding, ContinuationToken: token,
		})
		noError(t, err)
		equal(t, "encoding", out.EncodingType, q.encoding)
		equal(t, "key count", int(value(out.KeyCount)), len(out.Contents)+len(out.CommonPrefixes))
		equal(t, "repeated token", out.ContinuationToken, token)
		equal(t, "has a next token", out.NextContinuationToken != nil, value(out.IsTruncated))
		return listPage{
			keys: objectKeys(out.Contents), prefixes: prefixNames(out.CommonPrefixes), truncated: value(out.IsTruncated),
			echo: []string{value(out.Prefix), value(out.Delimiter), value(out.StartAfter)},
			next: func() listPage { return from(out.NextContinuationToken) },
		}
	}
	return from(nil)
}

func listAsVersions(t *testing.T, b *bucket, q listQuery) listPage {
	t.Helper()
	var from func(key string, id *string) listPage
	from = func(key string, id *string) listPage {
		out, err := b.ListObjectVersions(t.Context(), &s3.ListObjectVersionsInput{
			Bucket: &b.name, Prefix: optional(q.prefix), Delimiter: optional(q.delimiter),
			KeyMarker: optional(key), VersionIdMarker: id, MaxKeys: q.limit, EncodingType: q.encoding,
		})
		noError(t, err)
		equal(t, "encoding", out.EncodingType, q.encoding)
		return listPage{
			keys:     mapped(out.Versions, func(v types.ObjectVersion) string { return value(v.Key) }),
			prefixes: prefixNames(out.CommonPrefixes), truncated: value(out.IsTruncated),
			echo: []string{value(out.Prefix), value(out.Delimiter), value(out.KeyMarker)},
			next: func() listPage {
				return from(q.marker(t, value(out.NextKeyMarker)), optional(value(out.NextVersionIdMarker)))
			},
		}
	}
	return from(q.after, nil)
}

// decoded undoes encoding-type=url as the AWS SDKs do, with "+" for a space.
func decoded(t *testing.T, names ...string) []string {
	t.Helper()
	return mapped(names, func(name string) string {
		if strings.ContainsFunc(name, func(r rune) bool { return r <= ' ' || r > '~' }) {
			t.Errorf("%q is not URL-encoded", name)
		}
		plain, err := url.QueryUnescape(name)
		noError(t, err)
		return plain
	})
}
