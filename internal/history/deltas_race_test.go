package history_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/history"
	"s3gateway/internal/layout"
	"s3gateway/internal/refusal"
	"s3gateway/lifecycle"
	"s3gateway/meta"
	"s3gateway/migration"
)

// One key's history changes at random while everything that rewrites it runs, and
// the power is cut in the middle of that.
func TestDeltasSurviveRacesAndPowerCuts(t *testing.T) {
	for seed := range uint64(4) {
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) {
			r, random := newRig(t), rand.New(rand.NewPCG(seed, 0))
			editions := r.edit(12, 20_000)
			for round := range uint64(5) {
				stop := r.rewriteInBackground(seed<<8 | round)
				for range 40 {
					editions = r.changeAtRandom(random, editions)
					e := editions[random.IntN(len(editions))]
					r.Expect(e.ref, e.content)
				}
				disk := r.Cut(seed)
				stop()
				r.Reboot(disk)
				r.shape(editions)
			}
			for _, e := range editions {
				r.Must(r.Remove(r.bucket, "k", e.ref.Version))
			}
			equal(t, "stored when all are deleted", r.stored(), 0)
		})
	}
}

func (r *rig) changeAtRandom(random *rand.Rand, editions []edition) []edition {
	at, last := random.IntN(len(editions)), editions[len(editions)-1].content
	add := func(v meta.Version, content []byte) []edition {
		return append(editions, edition{engine.Ref{Bucket: r.bucket, Key: "k", Version: v.ID()}, content})
	}
	switch n := random.IntN(10); {
	case n < 4 && len(editions) > 3:
		r.Must(r.Remove(r.bucket, "k", editions[at].ref.Version))
		return slices.Delete(editions, at, at+1)
	case n == 4 && at < len(editions)-1:
		return add(must(r.Restore(r.t.Context(), editions[at].ref))(r), editions[at].content)
	case n == 5:
		must(history.New(r.Engine).Archive(r.t.Context(), history.ArchiveRequest{Name: name("k"), Archived: random.IntN(4) == 0}))(r)
		return editions
	}
	content := slices.Insert(slices.Clone(last), random.IntN(len(last)), enginetest.Noise(random.Uint64(), 50*random.IntN(4))...)
	return add(r.Write(r.bucket, "k", content), content)
}

func (r *rig) rewriteInBackground(seed uint64) (stop func()) {
	ctx, e, random := r.t.Context(), r.Engine, rand.New(rand.NewPCG(seed, 1))
	m := migration.New(migration.Options{Engine: e, Grace: 3 * time.Hour, AutoCleanup: true, Log: r.Options.Log})
	others := append(m.Jobs(), lifecycle.New(lifecycle.Options{Engine: e, Log: r.Options.Log}).Jobs()...)
	var id meta.MigrationID
	operate := func() (err error) {
		switch random.IntN(40) {
		case 0:
			var status migration.Status
			status, err = m.Start(ctx, migration.Request{Goal: migration.Goal{Format: layout.Format(1 + random.IntN(3))}, Rate: new(int64(0))})
			id = max(id, status.ID)
		case 1:
			_, err = m.Rollback(ctx, id, migration.RollbackRequest{})
		default:
			r.Clock.Advance(20 * time.Minute)
			_, err = others[random.IntN(len(others))].Step(ctx)
		}
		return err
	}
	pack := func() error { return enginetest.RunJobs(ctx, e.Jobs()...) }

	stopped := make(chan struct{})
	var workers sync.WaitGroup
	for _, work := range []func() error{operate, pack} {
		workers.Go(func() {
			for {
				select {
				case <-stopped:
					return
				default:
				}
				if err := work(); err != nil && !errors.As(err, new(*refusal.Error)) {
					r.t.Error(err)
					return
				}
			}
		})
	}
	return func() {
		close(stopped)
		workers.Wait()
	}
}
