package conformance

import "testing"

func TestNullVersionSurvivesEnabling(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		b.put(t, "k", "before")
		b.enableVersioning(t)
		b.wantObjectHeaders(t, "k", headers{versionIDHeader: nullVersion})

		after := b.put(t, "k", "after")
		b.wantHistory(t, versionEntry("k", after).latest(), versionEntry("k", nullVersion))
		b.wantVersion(t, "k", nullVersion, "before")

		equal(t, "deleted version", value(b.delete(t, "k", nullVersion).VersionId), nullVersion)
		b.wantHistory(t, versionEntry("k", after).latest())
	})
}

func TestSuspendedWritesReplaceTheNullVersion(t *testing.T) {
	inBucket(t, func(t *testing.T, b *bucket) {
		b.put(t, "k", "unversioned")
		b.enableVersioning(t)
		kept := b.put(t, "k", "kept")
		b.suspendVersioning(t)

		wantNull := func(content string) {
			t.Helper()
			b.wantHistory(t, versionEntry("k", nullVersion).latest(), versionEntry("k", kept))
			b.wantContent(t, "k", content)
			b.wantVersion(t, "k", nullVersion, content)
			b.wantVersion(t, "k", kept, "kept")
		}
		b.put(t, "k", "put")
		wantNull("put")
		b.newUpload(t, "k").finish(t, "completed")
		wantNull("completed")
		b.copy(t, b.copyInput("k", b.source("k", kept)))
		wantNull("kept")
	})
}

func TestSuspendedDeleteLeavesANullMarker(t *testing.T) {
	inVersionedBucket(t, func(t *testing.T, b *bucket) {
		kept := b.put(t, "k", "kept")
		b.suspendVersioning(t)
		b.put(t, "k", "lost")
		for range 2 {
			out := b.delete(t, "k", current)
			equal(t, "marker", entry{Key: "k", ID: value(out.VersionId), Marker: value(out.DeleteMarker)}, markerEntry("k", nullVersion))
			b.wantHistory(t, markerEntry("k", nullVersion).latest(), versionEntry("k", kept))
			b.wantAbsent(t, "k")
		}

		b.put(t, "k", "replaces the marker")
		b.wantHistory(t, versionEntry("k", nullVersion).latest(), versionEntry("k", kept))

		b.delete(t, "k", current)
		equal(t, "removed a marker", value(b.delete(t, "k", nullVersion).DeleteMarker), true)
		b.wantContent(t, "k", "kept")
	})
}

func TestNullVersionKeepsItsPlace(t *testing.T) {
	inVersionedBucket(t, func(t *testing.T, b *bucket) {
		oldest := b.put(t, "k", "oldest")
		b.suspendVersioning(t)
		b.put(t, "k", "middle")
		b.enableVersioning(t)
		newest := b.put(t, "k", "newest")
		b.wantHistory(t, versionEntry("k", newest).latest(), versionEntry("k", nullVersion), versionEntry("k", oldest))

		b.delete(t, "k", newest)
		b.wantContent(t, "k", "middle")
	})
}
