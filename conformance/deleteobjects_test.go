package conformance

import (
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
)

func deleteXML(keys ...string) string {
	objects := mapped(keys, func(key string) string { return "<Object><Key>" + key + "</Key></Object>" })
	return "<Delete>" + strings.Join(objects, "") + "</Delete>"
}

func identifiers(keys ...string) []types.ObjectIdentifier {
	return mapped(keys, func(key string) types.ObjectIdentifier { return types.ObjectIdentifier{Key: &key} })
}

func (b *bucket) deleteObjects(t *testing.T, d *types.Delete) *s3.DeleteObjectsOutput {
	t.Helper()
	out, err := b.DeleteObjects(t.Context(), &s3.DeleteObjectsInput{Bucket: &b.name, Delete: d})
	noError(t, err)
	return out
}

func TestDeleteObjects(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		keys := []string{" spaces ", "<&>", "a%20b", "a//b", "line\r\n"}
		b.putKeys(t, append(keys, "kept", "quiet", "spaces")...)

		keys = append(keys, "never there")
		out := b.deleteObjects(t, &types.Delete{Objects: identifiers(keys...)})
		deleted := mapped(out.Deleted, func(d types.DeletedObject) string { return value(d.Key) })
		equal(t, "deleted", slices.Sorted(slices.Values(deleted)), keys)
		equal(t, "errors", len(out.Errors), 0)

		out = b.deleteObjects(t, &types.Delete{Objects: identifiers("quiet"), Quiet: new(true)})
		equal(t, "entries in quiet mode", len(out.Deleted)+len(out.Errors), 0)
		equal(t, "keys", b.keys(t), []string{"kept", "spaces"})
	})
}

func TestDeleteObjectsWithVersions(t *testing.T) {
	type result struct {
		Version, MarkerVersion string
		Marker                 bool
	}
	inVersionedBucket(t, func(t *testing.T, b *bucket) {
		deleteOne := func(version string) result {
			out := b.deleteObjects(t, &types.Delete{Objects: []types.ObjectIdentifier{{Key: new("k"), VersionId: optional(version)}}})
			d := first(t, out.Deleted)
			return result{value(d.VersionId), value(d.DeleteMarkerVersionId), value(d.DeleteMarker)}
		}
		older, newer := b.put(t, "k", "old"), b.put(t, "k", "new")

		added := deleteOne(current)
		marker := added.MarkerVersion
		equal(t, "adding a marker", added, result{MarkerVersion: marker, Marker: true})
		b.wantHistory(t, markerEntry("k", marker).latest(), versionEntry("k", newer), versionEntry("k", older))

		equal(t, "removing a version", deleteOne(newer), result{Version: newer})
		equal(t, "removing it again", deleteOne(newer), result{Version: newer})
		equal(t, "removing the marker", deleteOne(marker), result{marker, marker, true})
		b.wantHistory(t, versionEntry("k", older).latest())
	})
}

func TestDeleteObjectsTakesAnyDigest(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		digests := map[string]algorithm{"Content-MD5": algMD5}
		for _, a := range algorithms() {
			digests[a.header()] = a
		}
		for name, a := range digests {
			t.Run(name, func(t *testing.T) {
				b.put(t, "k", "old")
				r := request{method: http.MethodPost, query: "delete", body: deleteXML("k"), header: headers{name: a.of("other")}}
				b.do(t, r).wantError(t, "BadDigest")
				b.wantContent(t, "k", "old")

				r.header[name] = a.of(r.body)
				b.do(t, r).wantStatus(t, http.StatusOK)
				b.wantAbsent(t, "k")
			})
		}
	})
}

func TestDeleteObjectsRefusals(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		b.put(t, "k", "old")
		for name, body := range map[string]string{
			"no objects": deleteXML(),
			"too many":   deleteXML(slices.Repeat([]string{"k"}, 1001)...),
			"unfinished": strings.TrimSuffix(deleteXML("k"), "</Delete>"),
			"other root": strings.ReplaceAll(deleteXML("k"), "Delete>", "Remove>"),
		} {
			t.Run(name, func(t *testing.T) {
				b.do(t, request{method: http.MethodPost, query: "delete", body: body, header: headers{"Content-MD5": algMD5.of(body)}}).
					wantError(t, "MalformedXML")
			})
		}
		t.Run("no digest", func(t *testing.T) {
			b.do(t, request{method: http.MethodPost, query: "delete", body: deleteXML("k")}).wantError(t, "InvalidRequest")
		})
		b.wantContent(t, "k", "old")
	})
}
