package clustertest

import (
	"encoding/json"
	"fmt"
	"testing"

	"golang.org/x/sync/errgroup"

	"s3gateway/internal/history"
	"s3gateway/internal/pgtest"
)

// Each diff has to read content to see that nothing has changed, and there are four for each connection.
func TestManySnapshotDiffsAtOnceAreAllRight(t *testing.T) {
	t.Parallel()
	index, r := pgtest.Start(t).NewDatabase(), newRig(t, false)
	g := r.start("gateway", r.sharing(index+"&pool_max_conns=4")...)
	g.NewVersionedBucket("bucket")
	writeAll := func() {
		for i := range 40 {
			r.must(g.Put("bucket", fmt.Sprint("key-", i), fmt.Append(nil, "content ", i)))
		}
	}
	writeAll()
	g.MustOperate("snapshot", "publish", "s3://bucket")
	writeAll()

	var diffs errgroup.Group
	for range 16 {
		diffs.Go(func() error {
			out, err := g.Operate("snapshot", "diff", "s3://bucket", "1", "--json")
			if err != nil {
				return err
			}
			var c history.Comparison
			if err := json.Unmarshal([]byte(out), &c); err != nil || len(c.Added)+len(c.Changed)+len(c.Removed) > 0 {
				return fmt.Errorf("the diff is %s: %w", out, err)
			}
			return nil
		})
	}
	r.must(diffs.Wait())
}
