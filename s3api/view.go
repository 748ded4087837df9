package s3api

import (
	"errors"
	"net/http"
	"strings"
	"time"

	"s3gateway/internal/access"
	"s3gateway/internal/bucketname"
	"s3gateway/internal/engine"
	"s3gateway/internal/sigv4"
	"s3gateway/meta"
)

// guardedBucket is a bucket with its access settings, as a name shows it.
type guardedBucket struct {
	access.Bucket
	view meta.View
	// fixed says that the name will never show anything else.
	fixed bool
	// conditional says that a condition of the policy had a part in the decisions so far.
	conditional bool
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
		return notImplemented(rt.name + " on a view")
	}
	return denied("a view of a bucket is read-only")
}

// setCaching lets what a numbered snapshot shows be cached for good. A shared cache tests no
// condition and no expiry, and keeps away only from requests with an Authorization header.
func (r *request) setCaching() {
	const forGood = "max-age=31536000, immutable"
	switch {
	case !r.guarded.fixed:
	case r.signed.Method == sigv4.Header:
		r.set("Cache-Control", forGood)
	case r.user == "" && !r.guarded.conditional:
		r.set("Cache-Control", "public, "+forGood)
	default:
		r.set("Cache-Control", "private, "+forGood)
	}
}

// withViewHint says how to spell a view, if a bucket that is missing looks like a try at one.
func withViewHint(err error, name meta.BucketName) error {
	hint := bucketname.ViewHint(name)
	if hint == "" || !errors.Is(err, engine.ErrNoSuchBucket) {
		return err
	}
	return newError(http.StatusNotFound, "NoSuchBucket", "The specified bucket does not exist. "+hint)
}
