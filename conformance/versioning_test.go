package conformance

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
)

const (
	enableVersioningXML = "<VersioningConfiguration><Status>Enabled</Status></VersioningConfiguration>"

	versionIDHeader    = "X-Amz-Version-Id"
	deleteMarkerHeader = "X-Amz-Delete-Marker"
)

func versionQuery(id string) string { return "versionId=" + url.QueryEscape(id) }

func TestVersioningStatus(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		equal(t, "status", b.versioning(t), "")
		b.suspendVersioning(t)
		equal(t, "status", b.versioning(t), "Suspended")
		b.enableVersioning(t)
		equal(t, "status", b.versioning(t), "Enabled")

		for _, body := range []string{
			strings.Replace(enableVersioningXML, "Enabled", "Disabled", 1),
			strings.Replace(enableVersioningXML, "Enabled", "suspended", 1),
			"<VersioningConfiguration><Status>Suspended",
		} {
			b.do(t, request{method: http.MethodPut, query: "versioning", body: body, header: headers{"Content-MD5": algMD5.of(body)}}).
				wantError(t, "MalformedXML", "IllegalVersioningConfigurationException")
		}
		equal(t, "status", b.versioning(t), "Enabled")
	})
}

func TestUnversionedBucket(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		b.put(t, "k", "old")
		equal(t, "version id", b.put(t, "k", "new"), "")
		b.wantObjectHeaders(t, "k", headers{versionIDHeader: ""})
		b.wantHistory(t, versionEntry("k", nullVersion).latest())
		b.wantVersion(t, "k", nullVersion, "new")

		b.do(t, request{method: http.MethodDelete, key: "k"}).wantStatus(t, http.StatusNoContent).
			wantHeaders(t, headers{versionIDHeader: "", deleteMarkerHeader: ""})
		b.wantHistory(t)

		b.put(t, "k", "again")
		b.delete(t, "k", nullVersion)
		b.wantHistory(t)
	})
}

func TestEveryWriteMakesAVersion(t *testing.T) {
	inVersionedBucket(t, func(t *testing.T, b *bucket) {
		put := b.put(t, "k", "put")
		same := b.put(t, "k", "put")
		completed := value(b.newUpload(t, "k").finish(t, "completed").VersionId)
		copied := value(b.copy(t, b.copyInput("k", b.source("k", put))).VersionId)
		b.wantHistory(t, versionEntry("k", copied).latest(), versionEntry("k", completed), versionEntry("k", same), versionEntry("k", put))
		b.wantObjectHeaders(t, "k", headers{versionIDHeader: copied})
	})
}

func TestReadsTakeAVersionID(t *testing.T) {
	inVersionedBucket(t, func(t *testing.T, b *bucket) {
		old := b.do(t, request{method: http.MethodPut, key: "k", body: "old", header: storedHeaders()}).header.Get(versionIDHeader)
		b.put(t, "k", "newer")
		b.delete(t, "k", current)

		want := storedHeaders()
		want[versionIDHeader], want["ETag"] = old, etagOf("old")
		for _, method := range []string{http.MethodGet, http.MethodHead} {
			b.do(t, request{method: method, key: "k", query: versionQuery(old)}).wantStatus(t, http.StatusOK).wantHeaders(t, want)
		}
		get := b.getInput("k", old)
		get.Range, get.IfMatch = new("bytes=1-"), new(etagOf("old"))
		_, content := b.get(t, get)
		sameContent(t, content, "ld")

		in := b.attributesInput("k")
		in.VersionId = &old
		attributes := b.attributes(t, in)
		equal(t, "size", value(attributes.ObjectSize), 3)
		equal(t, "version id", value(attributes.VersionId), old)
	})
}

func TestDeleteMarkers(t *testing.T) {
	inVersionedBucket(t, func(t *testing.T, b *bucket) {
		version := b.put(t, "k", "content")
		lower := value(b.delete(t, "k", current).VersionId)
		added := b.delete(t, "k", current)
		upper := value(added.VersionId)
		equal(t, "is a marker", value(added.DeleteMarker), true)
		b.wantHistory(t, markerEntry("k", upper).latest(), markerEntry("k", lower), versionEntry("k", version))
		equal(t, "keys", b.keys(t), nil)

		for _, method := range []string{http.MethodGet, http.MethodHead} {
			b.do(t, request{method: method, key: "k"}).wantStatus(t, http.StatusNotFound).
				wantHeaders(t, headers{deleteMarkerHeader: "true", versionIDHeader: upper})
			byID := b.do(t, request{method: method, key: "k", query: versionQuery(lower)}).wantStatus(t, http.StatusMethodNotAllowed)
			byID.wantHeaders(t, headers{deleteMarkerHeader: "true", versionIDHeader: lower, "Allow": "DELETE"})
			equal(t, "has a time", byID.header.Get("Last-Modified") != "", true)
		}

		for _, marker := range []string{upper, lower} {
			b.wantAbsent(t, "k")
			b.do(t, request{method: http.MethodDelete, key: "k", query: versionQuery(marker)}).wantStatus(t, http.StatusNoContent).
				wantHeaders(t, headers{deleteMarkerHeader: "true", versionIDHeader: marker})
		}
		b.wantContent(t, "k", "content")
		equal(t, "keys", b.keys(t), []string{"k"})
	})
}

func TestDeleteMarkerOverNothing(t *testing.T) {
	inVersionedBucket(t, func(t *testing.T, b *bucket) {
		marker := value(b.delete(t, "k", current).VersionId)
		b.wantHistory(t, markerEntry("k", marker).latest())
	})
}

func TestDeleteVersion(t *testing.T) {
	inVersionedBucket(t, func(t *testing.T, b *bucket) {
		v1, v2, v3 := b.put(t, "k", "1"), b.put(t, "k", "2"), b.put(t, "k", "3")
		for range 2 {
			b.do(t, request{method: http.MethodDelete, key: "k", query: versionQuery(v2)}).wantStatus(t, http.StatusNoContent).
				wantHeaders(t, headers{versionIDHeader: v2, deleteMarkerHeader: ""})
			b.wantHistory(t, versionEntry("k", v3).latest(), versionEntry("k", v1))
		}
		b.delete(t, "k", v3)
		b.wantContent(t, "k", "1")
		b.wantHistory(t, versionEntry("k", v1).latest())
		b.delete(t, "k", v1)
		b.wantAbsent(t, "k")
		b.wantHistory(t)
	})
}

func TestBadVersionIDs(t *testing.T) {
	inVersionedBucket(t, func(t *testing.T, b *bucket) {
		removed, kept, foreign := b.put(t, "k", "removed"), b.put(t, "k", "kept"), b.put(t, "other", "other")
		b.delete(t, "k", removed)
		for _, id := range []string{removed, foreign, nullVersion} {
			b.do(t, request{method: http.MethodGet, key: "k", query: versionQuery(id)}).wantError(t, "NoSuchVersion")
			b.delete(t, "k", id)
		}
		for _, id := range []string{"", "not a version id"} {
			for _, method := range []string{http.MethodGet, http.MethodDelete} {
				b.do(t, request{method: method, key: "k", query: versionQuery(id)}).wantError(t, "InvalidArgument")
			}
		}
		// A version never changes.
		b.do(t, request{method: http.MethodPut, key: "k", query: versionQuery(kept), body: "new"}).wantError(t, "InvalidArgument")
		b.wantHistory(t, versionEntry("k", kept).latest(), versionEntry("other", foreign).latest())
	})
}
