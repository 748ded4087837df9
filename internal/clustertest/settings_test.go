package clustertest

import (
	"strings"
	"testing"

	"s3gateway/internal/pgtest"
	"s3gateway/internal/workload"
	"s3gateway/migration"
)

func TestRunningGatewayFollowsTheStoresFormat(t *testing.T) {
	t.Parallel()
	index, r := pgtest.Start(t).NewDatabase(), newRig(t, false)
	first := r.start("first", r.sharing(index)...)
	r.start("second", append(r.sharing(index), "--format", "3")...)
	workload.Eventually(t, "the first gateway encrypts", func() bool { return report[migration.Plan](first, "migrate", "plan").Format.Encrypts() })
}

func TestReadOnlyGatewayServesWhatOthersWrite(t *testing.T) {
	t.Parallel()
	index, r := pgtest.Start(t).NewDatabase(), newRig(t, false)
	writer := r.start("writer", r.sharing(index)...)
	reader := r.start("reader", append(r.sharing(index), "--read-only")...)
	writer.NewVersionedBucket("bucket")
	r.must(writer.Put("bucket", "key", []byte("content")))
	reader.Expect("bucket", "key", []byte("content"))
	if err := reader.Put("bucket", "key", nil); err == nil || !strings.Contains(err.Error(), "--read-only") {
		t.Errorf("a write gave %v", err)
	}
	// A purge needs every gateway to say that it reads none of the packs.
	writer.MustOperate("purge", "s3://bucket/key", "--yes")
	reader.MustOperate("check")
	if !reader.ready() {
		t.Error("the reader is not ready")
	}
}
