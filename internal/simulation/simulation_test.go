package simulation

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
	"github.com/google/go-cmp/cmp"

	"s3gateway/internal/engine"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/layout"
	"s3gateway/meta"
)

var seeds = flag.Uint64("seeds", 12, "how many seeds each test tries") //nolint:gochecknoglobals // Test flags have no other home.

func eachSeed(t *testing.T, test func(*testing.T, uint64)) (ran uint64) {
	for seed := range *seeds {
		t.Run(fmt.Sprintf("seed=%d", seed), func(t *testing.T) {
			ran++
			test(t, seed)
		})
	}
	return ran
}

func expectState(t *testing.T, c *client) {
	t.Helper()
	got, err := c.observed(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(c.state(), got); diff != "" {
		t.Fatalf("the engine differs from the model (-model +engine):\n%s", diff)
	}
}

func TestModel(t *testing.T) {
	done := make(map[string]int)
	ran := eachSeed(t, func(t *testing.T, seed uint64) {
		store := enginetest.New(t)
		c := newClient(store, seed, "bucket")
		if c.done = done; seed%4 >= 2 {
			c.more = c.retentionOperations()
		}
		op := newOperator(store, seed, done, c.names...)
		for step := range 500 {
			if err := c.step(t.Context()); err != nil {
				t.Fatalf("step %d: %v", step, err)
			}
			// Half of the seeds have an operator, and the model knows nothing of it.
			if seed%2 == 1 && c.oneIn(2) {
				if err := op.step(t.Context()); err != nil {
					t.Fatalf("step %d: %v", step, err)
				}
			}
			// The clock often stands still and sometimes goes back.
			store.Clock.Advance(pick(c, 0, 0, time.Millisecond, time.Hour, -time.Minute))
			switch c.rng.IntN(100) {
			case 0:
				store.Options.Format = pick(c, layout.Plain, layout.Compressed, layout.Encrypted)
				store.Options.WriteTo = pick(c, backends()...)
				store.Restart()
				expectState(t, c)
			case 1:
				store.Reboot(store.Cut(c.rng.Uint64()))
				expectState(t, c)
			case 2, 3, 4, 5, 6, 7:
				store.Must(store.Collect(t.Context()))
			}
		}
		store.Must(op.finish(t.Context()))
		expectState(t, c)
	})
	expected := []string{"migrated", "rolled back", "cleaned", "expired", "marked deleted", "transitioned", "pin", "tag"}
	for _, op := range new(client).operations() {
		expected = append(expected, op.name)
	}
	for _, name := range expected {
		if ran >= 8 && done[name] == 0 {
			t.Errorf("%q never went through", name)
		}
	}
}

// racer is a client that works until the power fails.
type racer struct {
	*client
	// states has the model's state at first, and after each operation.
	states         [][]string
	started, acked atomic.Int64
	// The store must be in one of states[least] to states[most] after the cut.
	least, most int64
}

// Clients and all the jobs run at once, and the power fails just before a
// random write or sync. Each client's buckets must then be exactly as they were
// after its last acknowledged operation, or after the one that was under way.
func TestPowerCut(t *testing.T) {
	eachSeed(t, func(t *testing.T, seed uint64) {
		t.Parallel()
		rng := rand.New(rand.NewPCG(seed, 2))
		store := enginetest.New(t, func(o *engine.Options) {
			o.ScrubEvery, o.Classes = 100*time.Hour, map[meta.StorageClass]meta.Placement{meta.GlacierIR: {Format: layout.Encrypted}}
		})
		newChurn(store)
		for round := range 6 {
			// Only here, as the model reads the clock too.
			store.Clock.Advance(25 * time.Hour)
			var racers []*racer
			for i := range 1 + rng.IntN(4) {
				c := newClient(store, rng.Uint64(), fmt.Sprintf("round%d-client%d", round, i))
				racers = append(racers, &racer{client: c, states: [][]string{c.state()}})
			}
			op := newOperator(store, rng.Uint64(), make(map[string]int), racers[0].names...)
			op.churns = true
			store.Reboot(raceUntilCut(t, store, op, racers, 1+rng.Int64N(600), rng.Uint64()))
			store.Verify()
			// What was cut off goes on by itself.
			store.Must(op.finish(t.Context()))
			for _, r := range racers {
				got, err := r.observed(t.Context())
				store.Must(err)
				allowed := r.states[r.least : r.most+1]
				if !slices.ContainsFunc(allowed, func(want []string) bool { return slices.Equal(got, want) }) {
					t.Fatalf("round %d: after the cut (-acknowledged +found):\n%s", round, cmp.Diff(allowed[0], got))
				}
			}
		}
	})
}

func raceUntilCut(t *testing.T, store *enginetest.Store, op *operator, racers []*racer, cutAt int64, seed uint64) (disk *vfs.MemFS) {
	var operations atomic.Int64
	cut := make(chan struct{})
	store.OnIO(func(io errorfs.Op) error {
		if io.Kind.ReadOrWrite() == errorfs.OpIsWrite && operations.Add(1) == cutAt {
			for _, r := range racers {
				r.least = r.acked.Load()
			}
			disk = store.Cut(seed)
			for _, r := range racers {
				r.most = r.started.Load()
			}
			close(cut)
		}
		return nil
	})
	var wg sync.WaitGroup
	wg.Go(func() {
		for operations.Load() < cutAt && !t.Failed() {
			if err := op.step(t.Context()); err != nil {
				t.Error(err)
			}
		}
	})
	for _, r := range racers {
		wg.Go(func() {
			for operations.Load() < cutAt && !t.Failed() {
				r.started.Add(1)
				err := r.step(t.Context())
				r.states = append(r.states, r.state())
				r.acked.Add(1)
				if err == nil && r.oneIn(4) {
					err = store.Collect(t.Context())
				}
				if err != nil {
					t.Error(err)
				}
			}
		})
	}
	if wg.Wait(); t.Failed() {
		t.FailNow()
	}
	<-cut
	return disk
}
