package engine

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"s3gateway/internal/cluster"
	"s3gateway/internal/jobs"
	"s3gateway/internal/layout"
	"s3gateway/meta"
)

// spaceLease covers the collector, compaction and deltas.
const spaceLease meta.LeaseName = "space"

const (
	defaultBeat = time.Second
	// beatsPerClaim bounds the age of a restored index that passes for current.
	beatsPerClaim = 60
)

// notices is what goes into the member's record besides what the engine has anyway.
type notices struct {
	mu      sync.Mutex
	joining bool
	probes  []layout.Pack
	unseen  map[meta.MemberID][]layout.BackendName
	// unsettled has the packs that this gateway announced, and has yet to close.
	unsettled map[layout.Pack]bool
}

func (n *notices) with(fn func()) {
	n.mu.Lock()
	defer n.mu.Unlock()
	fn()
}

func (e *Engine) beatInterval() time.Duration { return cmp.Or(e.opts.BeatInterval, defaultBeat) }

func (e *Engine) newMember() *cluster.Member {
	e.notices.with(func() { e.notices.unsettled = make(map[layout.Pack]bool) })
	return cluster.New(cluster.Options{Index: e.index, Interval: e.beatInterval(), Describe: e.describe, Log: e.opts.Log})
}

// Shared reports whether other gateways may be using the index.
func (e *Engine) Shared() bool { return e.member.Load() != nil }

// MemberID returns this gateway's id among those that share the index, or zero.
func (e *Engine) MemberID() meta.MemberID { return e.member.Load().ID() }

func (e *Engine) describe(own *meta.Member, latest meta.Round) {
	own.Name, own.Clock, own.MasterKeys, own.Writes = e.opts.Name, e.Now().UTC(), e.keys.IDs(), e.written()
	if own.Root == nil {
		sealed := e.keys.Seal(e.opts.RootDigest(), []byte(rootContext))
		own.Root, own.RootSealer = []byte(sealed.Box), sealed.Master
	}
	n := &e.notices
	n.with(func() {
		own.Backends, own.Joining, own.Probes, own.Unseen = e.Backends(), n.joining, n.probes, n.unseen
	})

	// A check needs every pack that lives in its snapshot, so it lets no new round pass.
	if latest == own.Round || e.frozen.Load() > 0 {
		reading := e.blobs.Reading()
		slices.SortFunc(reading, layout.PackID.Compare)
		own.Reading = slices.DeleteFunc(own.Reading, func(id layout.PackID) bool {
			_, still := slices.BinarySearchFunc(reading, id, layout.PackID.Compare)
			return !still
		})
		return
	}
	// As in collect: whoever saw one of those packs alive has taken its hold by now.
	e.opening.Lock()
	defer e.opening.Unlock()
	own.Round, own.Reading = latest, e.blobs.Reading()
}

// written returns the back ends that new objects of any class go to.
func (e *Engine) written() (names []layout.BackendName) {
	for _, class := range append(slices.Collect(maps.Keys(e.opts.Classes)), meta.Standard) {
		names = append(names, e.targetOf(class).Backend)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// MemberJobs returns the work that every gateway on a shared index does for itself. It
// must run for as long as any request does. On an index of its own it does nothing.
func (e *Engine) MemberJobs() []jobs.Job {
	return append(e.presenceJobs(), e.memberJob("settle", func(ctx context.Context, _ *cluster.Member) error { return e.settleOwn(ctx) }))
}

// presenceJobs let the other gateways hear from this one.
func (e *Engine) presenceJobs() []jobs.Job {
	return []jobs.Job{
		e.memberJob("heartbeat", func(ctx context.Context, m *cluster.Member) error { return m.Beat(ctx) }),
		e.memberJob("peers", e.followPeers),
	}
}

func (e *Engine) memberJob(name jobs.Name, step func(context.Context, *cluster.Member) error) jobs.Job {
	return jobs.Job{Name: name, Idle: e.beatInterval(), Steady: true, Step: func(ctx context.Context) (bool, error) {
		if m := e.member.Load(); m != nil {
			return false, e.haltOn(step(Bookkeeping(ctx), m))
		}
		return false, nil
	}}
}

// followPeers takes up the master key and the settings that are in use, and looks for the probes of those who join.
func (e *Engine) followPeers(ctx context.Context, m *cluster.Member) error {
	// Held from before the read, so that a rotation here is not undone.
	follows := e.rotating.TryLock()
	var store meta.Store
	var remembered defaults
	roster, err := m.Roster(ctx, func(r meta.Reader) (err error) {
		if store, _, err = r.Store(); err != nil {
			return err
		}
		remembered, err = readDefaults(r)
		return err
	})
	if err == nil {
		e.followDefaults(remembered)
	}
	if follows {
		if err == nil {
			err = e.followKeys(store.MasterKey)
		}
		e.rotating.Unlock()
	}
	return errors.Join(err, e.judgeJoiners(ctx, roster))
}

// Leased makes jobs run on one gateway at a time.
func (e *Engine) Leased(name meta.LeaseName, all []jobs.Job) []jobs.Job {
	leased := slices.Clone(all)
	for i, job := range all {
		leased[i].Step = func(ctx context.Context) (bool, error) {
			if e.IsBackup() || e.opts.ReadOnly {
				return false, nil
			}
			return e.member.Load().Step(ctx, name, job)
		}
	}
	return leased
}

// Seize runs a command that does the work of leased jobs, and so moves those here.
func Seize[T any](ctx context.Context, e *Engine, name meta.LeaseName, fn func(context.Context) (T, error)) (result T, err error) {
	if err := e.CheckWritable(); err != nil {
		return result, err
	}
	err = e.member.Load().Seize(ctx, name, func(ctx context.Context) (err error) {
		result, err = fn(ctx)
		return err
	})
	return result, err
}

// awaitPeers returns when every other gateway has had time to act on the present state.
func (e *Engine) awaitPeers(ctx context.Context) error {
	if m := e.member.Load(); m != nil {
		// One beat may be under way, and one may come before the job that acts.
		return m.Await(ctx, func(first, now meta.Member) bool { return now.Beat >= first.Beat+3 })
	}
	return nil
}

// haltOn stops the engine for good if err says that the index is an older copy.
func (e *Engine) haltOn(err error) error {
	if errors.Is(err, cluster.ErrRewound) || errors.Is(err, ErrOlderIndex) {
		e.halt(errors.Join(ErrOlderIndex, cluster.ErrRewound))
	}
	return err
}

// Halted returns a context that ends, with the cause, if the engine must not go on.
func (e *Engine) Halted() context.Context { return e.halted }
