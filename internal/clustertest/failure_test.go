package clustertest

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"golang.org/x/sync/errgroup"

	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/pgtest"
	"s3gateway/internal/workload"
	"s3gateway/migration"
)

const seeded = 600

// seed gives a migration something to do. Its objects are charged 32 KiB each.
func (g *gateway) seed(bucket string) {
	g.NewVersionedBucket(bucket)
	var writers errgroup.Group
	writers.SetLimit(16)
	for i := range seeded {
		writers.Go(func() error { return g.Put(bucket, fmt.Sprint(i), enginetest.Noise(uint64(i), 3000)) })
	}
	g.rig.must(writers.Wait())
}

func (g *gateway) migration() migration.Status {
	g.rig.t.Helper()
	return report[migration.Status](g, "migrate", "status", "1")
}

// startTrio starts three gateways, the first of which has all the jobs.
func (r *rig) startTrio(flags []string) []*gateway {
	first := r.start("first", flags...)
	first.seed("old")
	return []*gateway{first, r.start("second", flags...), r.start("third", flags...)}
}

func TestThreeGatewaysThroughAKillAndADatabaseCrashDuringAMigration(t *testing.T) {
	pg := pgtest.Start(t)
	r := newRig(t, false)
	flags := r.sharing(pg.NewDatabase())
	g := r.startTrio(flags)
	g[1].NewVersionedBucket("busy")
	clients := workload.Start(t, workload.Options{Bucket: "busy", Clients: 9, Keys: 6, Servers: []*s3.Client{g[0].Client, g[1].Client, g[2].Client}})
	clients.Progress(200)
	// The rate makes it last, and is lifted once the faults are over.
	g[2].MustOperate("migrate", "start", "--to-format", "3", "--rate", "256KiB", "--detach")
	var before int64
	advances := func() {
		t.Helper()
		workload.Eventually(t, "the migration advances", func() bool { return g[1].migration().Migrated.Count > before+16 })
		status := g[1].migration()
		if before = status.Migrated.Count; status.State != "running" {
			t.Fatalf("the migration is %s", status.State)
		}
	}
	advances()
	g[0].Kill()
	clients.Progress(100)
	pg.Crash()
	pg.Up()
	g[1].awaitReady()
	before = g[1].migration().Migrated.Count
	advances()
	r.must(g[0].Start(flags...))
	clients.Progress(300)
	clients.Finish(g[0].Client)

	g[0].MustOperate("migrate", "resume", "1", "--rate", "0")
	workload.Eventually(t, "the migration completes", func() bool { return g[2].migration().State == "completed" })
	if status := g[2].migration(); status.Failed != (migration.Failed{}) || status.Migrated.Count < seeded {
		t.Errorf("the migration ended as %+v", status)
	}
	g[1].MustOperate("migrate", "cleanup", "--now", "--yes")
	g[2].MustOperate("compact")
	g[0].MustOperate("check", "--read-data")
	for i := range seeded {
		g[i%3].Expect("old", fmt.Sprint(i), enginetest.Noise(uint64(i), 3000))
	}
}

func TestMigrationMovesFromAStalledGateway(t *testing.T) {
	pg := pgtest.Start(t)
	t.Parallel()
	r := newRig(t, false)
	g := r.startTrio(r.sharing(pg.NewDatabase()))
	g[0].MustOperate("migrate", "start", "--to-format", "3", "--rate", "256KiB", "--detach")
	workload.Eventually(t, "the migration advances", func() bool { return g[1].migration().Migrated.Count > 0 })
	r.must(g[0].Pause())
	workload.Eventually(t, "a command gets through", func() bool {
		_, err := g[1].Operate("migrate", "resume", "1", "--rate", "0", "--detach")
		return err == nil
	})
	workload.Eventually(t, "the migration completes", func() bool { return g[1].migration().State == "completed" })
	r.must(g[0].Resume())
	g[0].awaitReady()
	r.must(g[0].Put("old", "later", []byte("content")))
	g[2].Expect("old", "later", []byte("content"))
	g[1].MustOperate("compact")
	g[1].MustOperate("check", "--read-data")
	if status := g[0].migration(); status.Migrated.Count != seeded || status.Kept.Count != seeded {
		t.Errorf("each blob should have been migrated once: %+v", status)
	}
}

func TestOutagesGive503AndEndByThemselves(t *testing.T) {
	pg := pgtest.Start(t)
	t.Parallel()
	r := newRig(t, true)
	g := r.start("only", r.sharing(pg.NewDatabase())...)
	g.NewVersionedBucket("bucket")
	r.must(g.Put("bucket", "key", []byte("content")))
	for _, outage := range []struct {
		name       string
		begin, end func()
	}{
		{"the database is down", pg.Crash, pg.Up},
		{"the store is down", r.store.Kill, func() { r.must(r.store.Start()) }},
		{"the store is silent", func() { r.must(r.store.Pause()) }, func() { r.must(r.store.Resume()) }},
	} {
		outage.begin()
		_, readErr := g.Get("bucket", "key")
		for _, err := range []error{readErr, g.Put("bucket", "other", []byte("refused"))} {
			if workload.StatusOf(err) != http.StatusServiceUnavailable {
				t.Errorf("while %s: %v", outage.name, err)
			}
		}
		if g.ready() {
			t.Errorf("it is ready while %s", outage.name)
		}
		outage.end()
		g.awaitReady()
		workload.Eventually(t, "writes return", func() bool { return g.Put("bucket", "key", []byte("content")) == nil })
		g.Expect("bucket", "key", []byte("content"))
	}
	_, err := g.Get("bucket", "other")
	if log, stopErr := g.Stop(); stopErr != nil || workload.StatusOf(err) != http.StatusNotFound || strings.Contains(log, "damaged") {
		t.Errorf("an outage left a write behind, or passed for damage: %v\n%s", errors.Join(err, stopErr), log)
	}
}
