package lifecycle_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"s3gateway/internal/engine"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/layout"
	"s3gateway/internal/retention"
	"s3gateway/meta"
	"s3gateway/migration"
)

// toMidnight is how long it is from the rig's first moment to midnight UTC.
const toMidnight = 14 * time.Hour

func TestExpirationInEachVersioningState(t *testing.T) {
	for state, after := range map[meta.Versioning]string{meta.Unversioned: "", meta.VersioningEnabled: "k:x k:1", meta.VersioningSuspended: "k:x"} {
		r := newRig(t, state)
		r.setRules(`"Expiration": {"Days": 2}`)
		r.put("k", 1)
		r.expectChange(2*day+toMidnight, "k:1", after)
	}
}

func TestExpirationByDate(t *testing.T) {
	r := newRig(t, meta.Unversioned)
	r.put("k", 1)
	r.setRules(`"Expiration": {"Date": "2030-03-06"}`)
	r.expectChange(day+toMidnight, "k:1", "")
	r.put("later", 1)
	r.pass(0)
	r.expect("")
}

func TestFilters(t *testing.T) {
	const tag = `{"Key": "a", "Value": "1"}`
	for filter, left := range map[string]string{
		`{"Prefix": "logs/"}`:           "other:1",
		`{"Tag": ` + tag + `}`:          "logs/bare:1",
		`{"ObjectSizeGreaterThan": 10}`: "logs/bare:1 logs/small:1",
		`{"ObjectSizeLessThan": 10}`:    "logs/big:1 logs/small:1 other:1",
		`{"And": {"Prefix": "logs/", "ObjectSizeGreaterThan": 10, "Tags": [` + tag + `, {"Key": "b", "Value": ""}]}}`: "logs/bare:1 logs/small:1 other:1",
	} {
		r := newRig(t, meta.Unversioned)
		r.put("logs/bare", 1)
		for key, size := range map[meta.Key]int{"logs/small": 10, "logs/big": 11, "other": 11} {
			_, err := r.Put(t.Context(), engine.Destination{Bucket: r.bucket, Key: key},
				meta.Attributes{Tags: meta.Tags{{Key: "a", Value: "1"}, {Key: "b"}}}, enginetest.Payload(make([]byte, size)))
			r.Must(err)
		}
		r.setRules(`"Expiration": {"Days": 1}, "Filter": ` + filter)
		r.pass(3 * day)
		r.expect(left)
	}
}

func TestDueWorkIsJudgedAgain(t *testing.T) {
	tagged := meta.Attributes{Tags: meta.Tags{{Key: "a", Value: "1"}}}
	for name, rescue := range map[string]func(*rig){
		"rule deleted": func(r *rig) { r.Must(r.SetRules(t.Context(), r.bucket, nil)) },
		"rule longer":  func(r *rig) { r.setRules(`"Expiration": {"Days": 100}`) },
		"pinned":       func(r *rig) { r.pin("k", "1", true) },
		"tag removed": func(r *rig) {
			_, err := r.SetTags(t.Context(), engine.Ref{Bucket: r.bucket, Key: "k"}, nil)
			r.Must(err)
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, meta.Unversioned)
			r.setRules(`"Expiration": {"Days": 1}, "Filter": {"Tag": {"Key": "a", "Value": "1"}}`)
			_, err := r.Put(t.Context(), engine.Destination{Bucket: r.bucket, Key: "k"}, tagged, enginetest.Payload(nil))
			r.Must(err)
			r.Clock.Advance(3 * day)
			rescue(r)
			r.pass(0)
			r.expect("k:1")
		})
	}
}

func TestTagOnAnOldVersionBringsItUnderARule(t *testing.T) {
	r := newRig(t, meta.VersioningEnabled)
	r.setRules(`"NoncurrentVersionExpiration": {"NoncurrentDays": 1}, "Filter": {"Tag": {"Key": "a", "Value": "1"}}`)
	oldest := r.put("k", 1)
	r.put("k", 3)
	r.pass(5 * day)
	_, err := r.SetTags(t.Context(), engine.Ref{Bucket: r.bucket, Key: "k", Version: oldest.ID()}, meta.Tags{{Key: "a", Value: "1"}})
	r.Must(err)
	r.pass(0)
	r.expect("k:4 k:3 k:2")
}

func TestNoncurrentAgeCountsFromTheSuccessorAndLeavesNothing(t *testing.T) {
	r := newRig(t, meta.VersioningEnabled)
	r.setRules(`"NoncurrentVersionExpiration": {"NoncurrentDays": 1}, "Expiration": {"ExpiredObjectDeleteMarker": true}`)
	r.put("k", 1)
	r.pass(10 * day)
	r.delete("k")
	r.expectChange(day+toMidnight, "k:x k:1", "")
	equal(t, "packs", len(r.PackFiles()), 0)
}

func TestNewerNoncurrentVersions(t *testing.T) {
	r := newRig(t, meta.VersioningEnabled)
	r.setRules(`"NoncurrentVersionExpiration": {"NoncurrentDays": 1, "NewerNoncurrentVersions": 2}`)
	r.put("k", 5)
	r.pass(3 * day)
	r.expect("k:5 k:4 k:3")
	r.put("k", 1)
	r.pass(0)
	r.expect("k:6 k:5 k:4")
}

func TestDaysAlsoRemoveALoneMarker(t *testing.T) {
	r := newRig(t, meta.VersioningEnabled)
	r.setRules(`"Expiration": {"Days": 3}`)
	r.delete("k")
	r.expectChange(3*day+toMidnight, "k:x", "")
}

func TestAbortIncompleteUploads(t *testing.T) {
	r := newRig(t, meta.Unversioned)
	start := func(key meta.Key) {
		u, err := r.CreateUpload(t.Context(), r.bucket, key, meta.Upload{})
		r.Must(err)
		_, err = r.PutPart(t.Context(), engine.UploadRef{Bucket: r.bucket, Key: key, ID: u.ID()}, 1, enginetest.Payload([]byte("part")))
		r.Must(err)
	}
	start("tmp/before")
	start("other")
	r.setRules(`"AbortIncompleteMultipartUpload": {"DaysAfterInitiation": 2}, "Filter": {"Prefix": "tmp/"}`)
	r.pass(0)
	start("tmp/after")
	r.pass(2*day + toMidnight - time.Millisecond)
	equal(t, "uploads", r.Usage().Uploads, 3)
	r.pass(time.Millisecond)
	equal(t, "uploads", r.Usage().Uploads, 1)
}

func TestTransitionsRewriteAndForkSharedContent(t *testing.T) {
	r := newRig(t, meta.VersioningEnabled, func(o *engine.Options) {
		o.Classes = map[meta.StorageClass]meta.Placement{meta.DeepArchive: {Backend: "second"}}
	})
	r.setRules(`"Filter": {"Prefix": "k"}, "Transitions": [{"Days": 1, "StorageClass": "GLACIER"}],
		"NoncurrentVersionTransitions": [{"NoncurrentDays": 1, "StorageClass": "DEEP_ARCHIVE"}]`)
	data := enginetest.Noise(1, 128<<10)
	first := r.Write(r.bucket, "k", data)
	r.Write(r.bucket, "ksmall", data[1:])
	twin, err := r.Copy(t.Context(), engine.Destination{Bucket: r.bucket, Key: "twin"}, engine.Source{Ref: engine.Ref{Bucket: r.bucket, Key: "k"}},
		engine.CopyOptions{Attributes: func(a meta.Attributes) meta.Attributes { return a }})
	r.Must(err)
	placement := func(key meta.Key, id meta.VersionID) meta.Placement {
		v, got, err := r.ReadAll(engine.Ref{Bucket: r.bucket, Key: key, Version: id})
		if r.Must(err); string(got) != string(data) || v.Identity != first.Identity {
			t.Errorf("%s has changed", key)
		}
		return meta.PlacementOf(r.BlobOf(v).Layout)
	}
	r.expectChange(day+toMidnight, "k:1 ksmall:1 twin:1", "k:1@GLACIER ksmall:1 twin:1")
	equal(t, "placement", placement("k", first.ID()), meta.Placement{Format: layout.Archive, Backend: "local"})
	equal(t, "the twin's", placement("twin", twin.ID()), meta.Placement{Format: layout.Compressed, Backend: "local"})
	r.put("k", 1)
	r.expectChange(2*day, "k:2 k:1@GLACIER ksmall:1 twin:1", "k:2 k:1@DEEP_ARCHIVE ksmall:1 twin:1")
	equal(t, "placement", placement("k", first.ID()), meta.Placement{Format: layout.Archive, Backend: "second"})
}

func TestFailedMoveKeepsTheBytesAndIsRetried(t *testing.T) {
	r := newRig(t, meta.Unversioned)
	r.setRules(`"Transitions": [{"Days": 0, "StorageClass": "GLACIER"}]`)
	data := enginetest.Noise(1, 2<<20)
	r.Write(r.bucket, "k", data)
	r.Clock.Advance(day)
	r.OnIO(func(op errorfs.Op) error {
		if op.Kind == errorfs.OpCreate && strings.HasSuffix(op.Path, ".pack") {
			return errorfs.ErrInjected
		}
		return nil
	})
	if _, err := r.service.Run(t.Context(), engine.Path{}); !errors.Is(err, errorfs.ErrInjected) {
		t.Errorf("the run returned %v", err)
	}
	r.Expect(engine.Ref{Bucket: r.bucket, Key: "k"}, data)
	r.OnIO(nil)
	r.pass(time.Hour)
	equal(t, "archived blobs", r.Usage().Formats[layout.Archive], 1)
}

func TestTransitionsAndMigrationsRespectEachOther(t *testing.T) {
	r := newRig(t, meta.Unversioned)
	migrations := migration.New(migration.Options{Engine: r.Engine, Log: r.Options.Log})
	migrate := func(format layout.Format) migration.Status {
		status, err := migrations.Start(t.Context(), migration.Request{Goal: migration.Goal{Format: format}, Rate: new(int64(0))})
		r.Must(errors.Join(err, enginetest.RunJobs(t.Context(), migrations.Jobs()...)))
		status, err = migrations.Status(t.Context(), status.ID)
		r.Must(err)
		return status
	}
	r.Write(r.bucket, "k", enginetest.Noise(1, 200<<10))
	migrate(layout.Plain)
	r.setRules(`"Transitions": [{"Days": 0, "StorageClass": "GLACIER"}]`)
	r.pass(day)
	equal(t, "migrated out of its class", migrate(layout.Compressed).Migrated.Count, 0)
	plan, err := migrations.Rollback(t.Context(), 1, migration.RollbackRequest{})
	status, statusErr := migrations.Status(t.Context(), 1)
	r.Must(errors.Join(err, statusErr))
	equal(t, "restored and skipped", [2]int64{plan.Restore.Count, status.Transitioned}, [2]int64{0, 1})
}

func TestScanAndExpiryGoOnAfterAPowerCut(t *testing.T) {
	r := newRig(t, meta.Unversioned)
	for i := range 600 {
		r.put(meta.Key(fmt.Sprint(i)), 1)
	}
	r.setRules(`"Expiration": {"Days": 1}`)
	for _, job := range []int{1, 0} {
		more, err := r.service.Jobs()[job].Step(t.Context())
		r.Must(err)
		equal(t, "more", more, true)
		r.Reboot(r.Disk.CrashClone(vfs.CrashCloneCfg{}))
		r.attach()
		r.Clock.Advance(2 * day)
	}
	r.pass(0)
	r.expect("")
}

func TestLongHistoryIsRemovedInSteps(t *testing.T) {
	r := newRig(t, meta.VersioningEnabled)
	r.put("k", 2500)
	r.setRules(`"NoncurrentVersionExpiration": {"NoncurrentDays": 1}`)
	r.pass(0)
	r.pass(2 * day)
	r.expect("k:2500")
}

func TestShortDayAppliesToWhatIsAlreadyQueued(t *testing.T) {
	r := newRig(t, meta.Unversioned)
	r.setRules(`"Expiration": {"Days": 3}`)
	r.put("k", 1)
	r.pass(0)
	r.Options.Calendar = retention.Calendar(10 * time.Second)
	r.Restart()
	r.attach()
	r.expectChange(30*time.Second, "k:1", "")
}

func TestStatusShowsLag(t *testing.T) {
	r := newRig(t, meta.Unversioned)
	r.setRules(`"Expiration": {"Days": 1}`)
	r.put("a", 1)
	r.pass(day)
	r.put("b", 1)
	r.Clock.Advance(toMidnight + time.Minute)
	status, err := r.service.Status(t.Context(), engine.Path{})
	r.Must(err)
	equal(t, "overdue and lag", [2]float64{float64(status.Overdue), status.LagSeconds}, [2]float64{1, 60})
	equal(t, "next", status.NextDue, time.Date(2030, 3, 7, 0, 0, 0, 0, time.UTC))
}
