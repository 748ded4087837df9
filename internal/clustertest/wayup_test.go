package clustertest

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3"

	"s3gateway/internal/admin"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/pgtest"
	"s3gateway/internal/workload"
)

// It follows docs/scaling.md, with clients at work throughout.
func TestTheWayUpFromOneMachine(t *testing.T) {
	pg := pgtest.Start(t)
	t.Parallel()
	r := newRig(t, false)
	g := r.start("first")
	g.seed("old")
	g.NewVersionedBucket("busy")
	clients := workload.Start(t, workload.Options{Bucket: "busy", Clients: 4, Keys: 4, Servers: []*s3.Client{g.Client}})
	clients.Progress(100)

	g.MustStop()
	alone := []string{"--backend", r.backend("cluster"), "--write-to", "cloud"}
	r.must(g.Start(alone...))
	g.MustOperate("migrate", "start", "--to-backend", "cloud")
	g.MustOperate("migrate", "rollback", "1", "--yes")
	g.MustOperate("migrate", "start", "--to-backend", "cloud")

	taken, index := pg.NewDatabase(), pg.NewDatabase()
	r.start("stranger", "--index", taken).MustStop()
	if _, err := g.Operate("index", "copy", "--to", taken); err == nil || !strings.Contains(err.Error(), "already has an index") {
		t.Errorf("a copy over another index gave %v", err)
	}
	clients.Progress(100)
	g.MustOperate("index", "copy", "--to", index)
	clients.Progress(100)

	shared := append(r.sharing(index), "--master-key-file", filepath.Join(r.dir, "first", "master.key"))
	second := r.prepare("second")
	// The copies for a rollback are still on the first one's disk.
	second.Refuses("same place", shared...)
	g.MustOperate("migrate", "cleanup", "--now", "--yes")
	r.must(second.Start(shared...))
	if all := report[admin.Gateways](second, "index", "status"); len(all.Gateways) != 2 {
		t.Errorf("two gateways are listed as %+v", all)
	}

	g.MustStop()
	g.Refuses("retired", alone...)
	r.must(g.Start(shared...))
	clients.Progress(100)
	clients.Finish(second.Client)
	second.MustOperate("check", "--read-data")
	for i := range seeded {
		second.Expect("old", fmt.Sprint(i), enginetest.Noise(uint64(i), 3000))
	}
}
