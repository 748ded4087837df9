package conformance

import (
	"encoding/xml"
	"net/http"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
)

// keys lists the first page of the bucket's objects.
func (b *bucket) keys(t *testing.T) []string {
	t.Helper()
	out, err := b.ListObjectsV2(t.Context(), &s3.ListObjectsV2Input{Bucket: &b.name})
	noError(t, err)
	return objectKeys(out.Contents)
}

func objectKeys(objects []types.Object) []string {
	return mapped(objects, func(o types.Object) string { return value(o.Key) })
}

func prefixNames(prefixes []types.CommonPrefix) []string {
	return mapped(prefixes, func(p types.CommonPrefix) string { return value(p.Prefix) })
}

// nullVersion is the id of what is written while versioning is not enabled.
const nullVersion = "null"

// entry is a version or a delete marker in a listing.
type entry struct {
	Key, ID        string
	Marker, Latest bool
}

func versionEntry(key, id string) entry { return entry{Key: key, ID: id} }
func markerEntry(key, id string) entry  { return entry{Key: key, ID: id, Marker: true} }

func (e entry) latest() entry {
	e.Latest = true
	return e
}

// versionPage is a reply to ListObjectVersions.
type versionPage struct {
	entries         []entry
	truncated       bool
	nextKey, nextID string
}

// listVersions reads the XML itself, because the SDK separates versions from
// delete markers and so loses their order.
func (b *bucket) listVersions(t *testing.T, query string) versionPage {
	t.Helper()
	var doc struct {
		IsTruncated bool
		NextKey     string `xml:"NextKeyMarker"`
		NextID      string `xml:"NextVersionIdMarker"`
		Elements    []struct {
			XMLName  xml.Name
			Key      string
			ID       string `xml:"VersionId"`
			IsLatest bool
		} `xml:",any"`
	}
	r := b.do(t, request{method: http.MethodGet, query: "versions&" + query}).wantStatus(t, http.StatusOK)
	noError(t, xml.Unmarshal([]byte(r.body), &doc))
	page := versionPage{truncated: doc.IsTruncated, nextKey: doc.NextKey, nextID: doc.NextID}
	for _, e := range doc.Elements {
		if name := e.XMLName.Local; name == "Version" || name == "DeleteMarker" {
			page.entries = append(page.entries, entry{e.Key, e.ID, name == "DeleteMarker", e.IsLatest})
		}
	}
	return page
}

// wantHistory checks all of the bucket's versions and delete markers, in order.
func (b *bucket) wantHistory(t *testing.T, want ...entry) {
	t.Helper()
	equal(t, "versions", b.listVersions(t, "").entries, want)
}
