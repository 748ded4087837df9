package s3api

import (
	"net/http"
	"strings"
	"time"

	"s3gateway/internal/access"
	"s3gateway/internal/engine"
	"s3gateway/meta"
)

// guardedBucket is a bucket with its access settings, as a name shows it.
type guardedBucket struct {
	access.Bucket
	view meta.View
	// fixed says that the name will never show anything else.
	fixed bool
}

func (h *handler) openView(r *request, b *guardedBucket, suffix string) error {
	if when, isTime := strings.CutPrefix(suffix, "at-"); isTime {
		at, err := time.Parse("20060102t150405z", when)
		if b.view = meta.ViewAt(at); err != nil {
			return newError(http.StatusNotFound, "NoSuchBucket", "The view's time does not exist.")
		}
		return nil
	}
	number := engine.ParseSnapshot(strings.TrimPrefix(suffix, "snap-"))
	b.fixed = number != engine.LatestSnapshot
	snapshot, err := engine.View(r.Context(), h.Engine, func(index meta.Reader) (meta.Snapshot, error) {
		return engine.FindSnapshot(index, b.Bucket.Bucket, number)
	})
	b.view = snapshot.View()
	return err
}

// checkViewable refuses on a view all but the reads that make sense there.
func checkViewable(rt *route) error {
	switch rt.name {
	case "GetObject", "HeadObject", "GetObjectAttributes", "GetObjectTagging", "GetObjectAcl",
		"ListObjects", "ListObjectsV2", "ListObjectVersions", "HeadBucket", "GetBucketLocation", "GetBucketVersioning":
		return nil
	}
	if rt.method == http.MethodGet {
		return notImplemented("This operation on a view")
	}
	return denied("a view of a bucket is read-only")
}

// setCaching lets what a numbered snapshot shows be cached for good.
func (r *request) setCaching() {
	switch {
	case !r.guarded.fixed:
	case r.user == "":
		r.set("Cache-Control", "public, max-age=31536000, immutable")
	default:
		r.set("Cache-Control", "max-age=31536000, immutable")
	}
}
