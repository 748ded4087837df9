package fixturetest

import (
	"errors"
	"fmt"
	"net/http"
	"time"

	"s3gateway/internal/history"
	"s3gateway/meta"
)

func (a *author) writeTiers() {
	a.change(post(api+"/tiers", `{"name":"editor","max_versions":3,"max_age":"20d","trash":"10d","max_per_folder":2,"event_age":"50d"}`))
	a.change(post(api+"/tiers/assign", `{"tier":"tier2","user":"alice"}`))
	a.newVersionedBucket("/tiered")
	a.change(post(api+"/tiers/assign", `{"tier":"editor","bucket":"tiered"}`))
	a.change(post(api+"/tiers/assign", `{"tier":"unlimited","bucket":"tiered","prefix":"kept/"}`))
	for revision := range 4 {
		a.store(put("/tiered/capped", fmt.Sprint("revision ", revision), nil))
	}
	a.change(post(api+"/pin", `{"bucket":"tiered","key":"capped","version":"2","pinned":true}`))
	for _, key := range []string{"folder/evicted", "folder/a", "folder/b", "kept/key", "kept/key"} {
		a.store(put("/tiered/"+key, "content of "+key, nil))
	}

	a.newVersionedBucket("/ruled")
	a.change(put("/ruled?lifecycle", `<LifecycleConfiguration>
		<Rule><ID>expire</ID><Status>Enabled</Status><Filter><Prefix>expiring</Prefix></Filter><Expiration><Days>10</Days></Expiration></Rule>
		<Rule><ID>cool</ID><Status>Enabled</Status>
			<Filter><And><Prefix>cooling</Prefix><Tag><Key>cool</Key><Value>yes</Value></Tag>
				<ObjectSizeGreaterThan>1</ObjectSizeGreaterThan><ObjectSizeLessThan>5000</ObjectSizeLessThan></And></Filter>
			<Transition><Days>31</Days><StorageClass>GLACIER</StorageClass></Transition>
			<NoncurrentVersionTransition><NoncurrentDays>32</NoncurrentDays><StorageClass>STANDARD_IA</StorageClass></NoncurrentVersionTransition>
			<NoncurrentVersionExpiration><NoncurrentDays>90</NoncurrentDays><NewerNoncurrentVersions>2</NewerNoncurrentVersions></NoncurrentVersionExpiration></Rule>
		<Rule><ID>markers</ID><Status>Enabled</Status><Filter/><Expiration><ExpiredObjectDeleteMarker>true</ExpiredObjectDeleteMarker></Expiration></Rule>
		<Rule><ID>dated</ID><Status>Disabled</Status><Filter/><Expiration><Date>2030-04-01T00:00:00Z</Date></Expiration></Rule>
		</LifecycleConfiguration>`, nil))
	a.store(put("/ruled/expiring", "expires in ten days", nil))
	a.store(put("/ruled/cooling", "moves in a month", headers{"X-Amz-Tagging": "cool=yes"}))
}

// tidyUp runs the jobs that leave records of their own.
func (a *author) tidyUp() {
	a.run("lifecycle-scan", "scrub")
	a.clock.Advance(day + time.Minute)
	a.change(remove(a.store(put("/format-2/collected", text("a pack that dies", 2*mib), nil))))
	must(a.t, a.engine.SealPacks())
	a.run("scrub", "collect", "audit")
}

// leaveWorkQueued gives each job something to do after the next start.
func (a *author) leaveWorkQueued() {
	a.change(remove(a.base))
	a.store(put("/queued/unpacked", draft(1), nil))
	a.store(put("/queued/unpacked", draft(2), nil))
	a.store(put("/queued/archived", "its bytes have yet to move", nil))
	a.change(post(api+"/archive", `{"bucket":"queued","key":"archived","archived":true}`))

	a.store(put("/queued/restored", "as it was", nil))
	then := a.clock.Now().Add(time.Second).Truncate(time.Second)
	a.clock.Advance(time.Minute)
	a.store(put("/queued/restored", "as it is", nil))
	restore := call[history.Restore](a.gateway, post(api+"/restores", fmt.Sprintf(`{"bucket":"queued","prefix":"restored","at":%q}`, then.Format(time.RFC3339))))
	a.ask(http.StatusOK, post(api+"/restores/status", fmt.Sprintf(`{"bucket":"queued","id":%d}`, restore.ID)))
	a.askLater(get("/queued/restored"))
	a.askLater(get("/ruled/expiring"))

	a.store(put("/queued/pruned", "the first of two", nil))
	a.store(put("/queued/pruned", "the second of two", nil))
	a.change(post(api+"/tiers/assign", `{"tier":"free","bucket":"queued","prefix":"pruned"}`))
	a.change(post(api+"/prune", `{"bucket":"queued","prefix":"pruned","detach":true}`))

	a.newVersionedBucket("/skipping")
	a.change(post(api+"/bucket-settings", `{"bucket":"skipping","skip_unchanged":true}`))
	a.change(post(api+"/tiers/assign", `{"tier":"editor","bucket":"skipping"}`))
	a.store(put("/skipping/folder/repeated", "written twice", nil))
	a.change(put("/skipping/folder/repeated", "written twice", nil))

	// As in a store that came from a backup, and that has failed to read a blob which is gone by now.
	must(a.t, a.engine.Index().Update(a.t.Context(), func(tx *meta.Tx) error {
		return errors.Join(meta.PutStoreSetting(tx, meta.PausedSetting, false), tx.SetSuspect(1, true))
	}))

	a.change(put("/dropped", "", nil))
	a.change(post("/dropped/abandoned?uploads", ""))
	a.change(remove("/dropped"))
	a.ask(http.StatusNotFound, get("/dropped"))
}
