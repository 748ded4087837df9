package conformance

import (
	"net/http"
	"regexp"
	"slices"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
)

// treeKeys has names on both sides of "/" in byte order, and a key that is also
// a prefix.
func treeKeys() []string {
	return []string{"a", "a-b", "a/", "a/1", "a/b/2", "a/b/3", "a0", "b//4", "c--d--5", "z"}
}

func TestListFilters(t *testing.T) {
	type names = []string
	inBucket(t, func(t *testing.T, b *bucket) {
		b.putKeys(t, treeKeys()...)
		for name, tc := range map[string]struct {
			query          listQuery
			keys, prefixes names
		}{
			"everything":            {listQuery{}, treeKeys(), nil},
			"prefix":                {listQuery{prefix: "a/"}, names{"a/", "a/1", "a/b/2", "a/b/3"}, nil},
			"prefix of nothing":     {listQuery{prefix: "m"}, nil, nil},
			"top level":             {listQuery{delimiter: "/"}, names{"a", "a-b", "a0", "c--d--5", "z"}, names{"a/", "b/"}},
			"folder":                {listQuery{prefix: "a/", delimiter: "/"}, names{"a/", "a/1"}, names{"a/b/"}},
			"part of a name":        {listQuery{prefix: "a", delimiter: "/"}, names{"a", "a-b", "a0"}, names{"a/"}},
			"empty folder name":     {listQuery{prefix: "b/", delimiter: "/"}, nil, names{"b//"}},
			"long delimiter":        {listQuery{prefix: "c--", delimiter: "--"}, nil, names{"c--d--"}},
			"after a key":           {listQuery{after: "a0"}, names{"b//4", "c--d--5", "z"}, nil},
			"after an absent key":   {listQuery{after: "c"}, names{"c--d--5", "z"}, nil},
			"after the end":         {listQuery{after: "zz"}, nil, nil},
			"after a common prefix": {listQuery{after: "b/", delimiter: "/"}, names{"c--d--5", "z"}, nil},
			"before the prefix":     {listQuery{after: "a", prefix: "b"}, names{"b//4"}, nil},
			"beyond the prefix":     {listQuery{after: "b", prefix: "a"}, nil, nil},
			"no keys wanted":        {listQuery{limit: new(int32(0))}, nil, nil},
		} {
			t.Run(name, func(t *testing.T) {
				eachListing(t, b, func(t *testing.T, list func(listQuery) listPage) {
					page := list(tc.query)
					equal(t, "keys", page.keys, tc.keys)
					equal(t, "prefixes", page.prefixes, tc.prefixes)
					equal(t, "truncated", page.truncated, false)
					equal(t, "echo", page.echo, names{tc.query.prefix, tc.query.delimiter, tc.query.after})
				})
			})
		}
	})
}

// wantPages follows a listing to its end. A last page that is full must not
// claim that there is more.
func wantPages(t *testing.T, page listPage, want []string, size int) {
	t.Helper()
	for len(want) > size {
		equal(t, "page", page.names(), want[:size])
		if !page.truncated {
			t.Fatalf("the listing ends before %q", want[size])
		}
		page, want = page.next(), want[size:]
	}
	equal(t, "last page", page.names(), want)
	equal(t, "last page is truncated", page.truncated, false)
}

func TestListPaging(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		b.putKeys(t, treeKeys()...)
		eachListing(t, b, func(t *testing.T, list func(listQuery) listPage) {
			for _, size := range []int32{1, 2, 3, 7, 10} {
				wantPages(t, list(listQuery{limit: &size}), treeKeys(), int(size))
				wantPages(t, list(listQuery{limit: &size, after: "a/"}), treeKeys()[3:], int(size))
				wantPages(t, list(listQuery{limit: &size, delimiter: "/"}), []string{"a", "a-b", "a/", "a0", "b/", "c--d--5", "z"}, int(size))
				wantPages(t, list(listQuery{limit: &size, prefix: "a/", delimiter: "/"}), []string{"a/", "a/1", "a/b/"}, int(size))
			}
		})
	})
}

func TestListEncoding(t *testing.T) {
	// The last two are in the opposite order in UTF-16.
	keys := []string{"100%", "a\x01b", "a b", "a%20b", "a+b", "a<&>b", "é/x", "é/y +/z", "\uff5e", "😀"}
	inBucket(t, func(t *testing.T, b *bucket) {
		b.putKeys(t, keys...)
		eachListing(t, b, func(t *testing.T, list func(listQuery) listPage) {
			equal(t, "keys", decoded(t, list(listQuery{encoding: types.EncodingTypeUrl}).keys...), keys)

			page := list(listQuery{encoding: types.EncodingTypeUrl, prefix: "é/", delimiter: "+", after: "é/ %"})
			equal(t, "keys", decoded(t, page.keys...), []string{"é/x"})
			equal(t, "prefixes", decoded(t, page.prefixes...), []string{"é/y +"})
			equal(t, "echo", decoded(t, page.echo...), []string{"é/", "+", "é/ %"})

			page = list(listQuery{encoding: types.EncodingTypeUrl, delimiter: "/", limit: new(int32(1))})
			for i, want := range slices.Concat(keys[:6], []string{"é/"}, keys[8:]) {
				if i > 0 {
					page = page.next()
				}
				equal(t, "page", decoded(t, page.names()...), []string{want})
			}
		})
	})
}

func TestListBadArguments(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		queries := []string{
			"list-type=2&continuation-token=%21made-up", "versions&version-id-marker=null",
			"versions&key-marker=k&version-id-marker=not%20an%20id", "uploads&max-uploads=x",
		}
		for _, listing := range []string{"", "list-type=2&", "versions&"} {
			queries = append(queries, listing+"max-keys=-1", listing+"max-keys=x", listing+"encoding-type=base64")
		}
		for _, query := range queries {
			t.Run(query, func(t *testing.T) {
				b.do(t, request{method: http.MethodGet, query: query}).wantError(t, "InvalidArgument")
			})
		}
	})
}

func TestListedObject(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		b.put(t, "k", "content")
		v1, err := b.ListObjects(t.Context(), &s3.ListObjectsInput{Bucket: &b.name})
		noError(t, err)
		v2, err := b.ListObjectsV2(t.Context(), &s3.ListObjectsV2Input{Bucket: &b.name, FetchOwner: new(true)})
		noError(t, err)
		equal(t, "bucket", []string{value(v1.Name), value(v2.Name)}, []string{b.name, b.name})
		equal(t, "default limit", []int32{value(v1.MaxKeys), value(v2.MaxKeys)}, []int32{1000, 1000})
		for _, o := range []types.Object{first(t, v1.Contents), first(t, v2.Contents)} {
			equal(t, "ETag", value(o.ETag), etagOf("content"))
			equal(t, "size", value(o.Size), 7)
			equal(t, "storage class", o.StorageClass, types.ObjectStorageClassStandard)
			equal(t, "second", value(o.LastModified).Unix(), value(b.head(t, "k").LastModified).Unix())
			equal(t, "has an owner", value(value(o.Owner).ID) != "", true)
		}

		v2, err = b.ListObjectsV2(t.Context(), &s3.ListObjectsV2Input{Bucket: &b.name})
		noError(t, err)
		equal(t, "has an owner unasked", first(t, v2.Contents).Owner != nil, false)
	})
}

// Some clients parse exactly three digits after the seconds.
func TestListedTimeFormat(t *testing.T) {
	format := regexp.MustCompile(`<LastModified>\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z</LastModified>`)
	inBucket(t, func(t *testing.T, b *bucket) {
		b.put(t, "k", "content")
		for _, query := range []string{"", "list-type=2", "versions"} {
			if r := b.do(t, request{method: http.MethodGet, query: query}); !format.MatchString(r.body) {
				t.Errorf("?%s has no time in milliseconds: %s", query, r.body)
			}
		}
	})
}
