package fixturetest

import (
	"fmt"
	"net/http"
	"strings"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/meta"
)

func (a *author) writeHistory() {
	a.change(put("/site", "", nil))
	a.store(put("/site/old", "from before versioning", nil))
	a.setVersioning("/site", "Enabled")
	a.store(put("/site/old", "from after versioning", nil))
	published := a.store(put("/site/docs/page", draft(1), nil))
	a.store(put("/site/docs/deleted", "behind a delete marker", nil))
	a.store(put("/site/undeleted", "current twice", nil))
	a.change(post(api+"/snapshots", `{"bucket":"site","note":"launch"}`))
	a.askView("/site--snap-1", "old", "docs/page", "docs/deleted")

	a.store(put("/site/docs/page", draft(2), headers{"X-Request-Source": "editor"}))
	a.change(remove("/site/docs/deleted"))
	a.change(remove("/site/undeleted"))
	a.askView("/site--at-"+strings.ToLower(a.clock.Now().Format("20060102T150405Z")), "old", "docs/page")
	a.change(post(api+"/snapshots", `{"bucket":"site","prefix":"docs/","note":"only the docs"}`))
	a.askView("/site--snap-latest", "docs/page")
	a.ask(http.StatusOK, post(api+"/snapshots/list", `{"bucket":"site"}`), post(api+"/snapshots/diff", `{"bucket":"site","from":1}`))
	a.change(post(api+"/undelete", `{"bucket":"site","key":"undeleted"}`))
	a.store(put("/site/docs/page", draft(3), nil))
	a.store(put("/site/docs/page", draft(4), nil))
	a.change(post(api+"/pin", `{"bucket":"site","key":"docs/page","version":"3","pinned":true}`))
	a.change(post(api+"/restore", `{"bucket":"site","key":"old","version":"1"}`))
	a.change(post(api+"/bucket-settings", `{"bucket":"site","skip_unchanged":true}`))
	a.askRefused(remove(published))

	image := binary("image", mib+64*kib)
	first := a.store(put("/site/image", image, nil))
	a.store(put("/site/image", "new start"+image[:mib/2]+"new middle"+image[mib/2+100:], nil))
	a.askContent(get(first).with(headers{"Range": fmt.Sprintf("bytes=%d-%d", mib-50, mib+50)}))
	// A delta does not pay between these, which the older one's blob remembers.
	a.store(put("/site/rewritten", draft(1), nil))
	a.store(put("/site/rewritten", text("rewritten", 9*kib), nil))

	a.newVersionedBucket("/suspended")
	for _, key := range []string{"/suspended/null-version", "/suspended/null-marker"} {
		a.store(put(key, "with an id", nil))
	}
	a.setVersioning("/suspended", "Suspended")
	a.store(put("/suspended/null-version", "without an id", nil))
	a.change(remove("/suspended/null-marker"))
	a.change(remove(a.store(put("/suspended/only-events", "gone for good", nil))))

	a.newVersionedBucket("/queued")
	a.store(put("/queued/orphaned", draft(5), nil))
	a.base = a.store(put("/queued/orphaned", draft(6), nil))
	a.store(put("/queued/orphaned", draft(7), nil))
	a.packDeltas()
	a.interruptPurge()
}

// interruptPurge leaves the note of a purged key's version that another key's delta was based on.
func (a *author) interruptPurge() {
	a.change(put("/queued/purged", draft(2), nil))
	a.change(put("/queued/purged", draft(3), nil))
	a.packDeltas()
	ctx := a.t.Context()
	bucket, err := a.engine.Bucket(ctx, "queued")
	must(a.t, err)
	versions, err := engine.View(ctx, a.engine, func(r meta.Reader) (engine.Erasure, error) { return a.engine.PlanErasure(r, bucket, "purged") })
	must(a.t, err)
	a.change(put("/queued/copy-of-purged", "", headers{"X-Amz-Copy-Source": "queued/purged?versionId=" + string(versions.Removed[1].ID())}))
	must(a.t, a.engine.Index().Update(ctx, func(tx *meta.Tx) error {
		_, err := a.engine.Erase(ctx, tx, bucket, "purged", len(versions.Removed))
		return err
	}))
	a.packDeltas()
}

func (a *author) packDeltas() {
	a.clock.Advance(2 * time.Minute)
	a.run("delta")
}

func (a *author) askView(view string, keys ...string) {
	a.ask(http.StatusOK, get(view+"?list-type=2"))
	for _, key := range keys {
		a.askContent(get(view + "/" + key))
	}
}
