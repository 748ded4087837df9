package lifecycle_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"s3gateway/internal/durable"
	"s3gateway/internal/engine"
	"s3gateway/meta"
)

func TestDailyAuditMendsWhatIsSafeAndReportsTheRest(t *testing.T) {
	r := newRig(t, meta.Unversioned)
	v := r.put("k", 1)
	r.pass(0)
	r.Must(r.Index().Update(t.Context(), func(tx *meta.Tx) error { return tx.RetainBlob(v.Blob) }))
	known := r.PackFiles()[0]
	orphan := strings.TrimSuffix(known, known[len(known)-13:]) + "00000000.pack"
	r.Must(durable.WriteFile(r.Disk, orphan, []byte("somebody's data")))

	audit := func() (mended, unmended int) {
		status, err := r.service.Status(t.Context(), engine.Path{})
		r.Must(err)
		return status.Audit.Mended, status.Audit.Unmended
	}
	r.pass(day - time.Millisecond)
	if mended, unmended := audit(); mended+unmended > 0 {
		t.Error("the audit ran early")
	}
	r.pass(time.Millisecond)
	if mended, unmended := audit(); mended != 1 || unmended != 1 {
		t.Errorf("%d problems mended and %d not, want 1 and 1", mended, unmended)
	}
	equal(t, "references", r.BlobOf(v).Refs, 1)
	_, err := r.Disk.Stat(orphan)
	r.Must(errors.Join(err, r.Disk.Remove(orphan)))
}
