package engine

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"sync"

	"github.com/google/uuid"

	"s3gateway/blob"
	"s3gateway/internal/cluster"
	"s3gateway/internal/jobs"
	"s3gateway/internal/layout"
	"s3gateway/meta"
)

const (
	rootContext = "root key"
	// racingClaims is more than can overtake one claim.
	racingClaims = 64
)

// Reasons to refuse a gateway that would share an index.
var (
	ErrUnshared = errors.New("the gateways that share the index do not all have it at the same place: " +
		"give each the same --backend, on S3 or a shared file system")
	ErrRootKey = errors.New("gateways that share an index need the same root key")
)

// openShared opens an index that other gateways may be using, and proves that it and
// the back ends belong together. The caller goes on to join.
func (e *Engine) openShared(ctx context.Context, owners map[layout.BackendName]blob.Owner) error {
	store, err := e.opts.OpenIndex(ctx)
	if err != nil {
		return err
	}
	e.useIndex(store)
	e.owners = owners
	var floor uint64
	err = e.index.View(ctx, func(r meta.Reader) (err error) {
		if floor, err = e.checkOwners(r, owners); err != nil {
			return err
		}
		return errors.Join(e.dropUnshared(r), e.loadKeys(r))
	})
	if err != nil {
		return err
	}
	var active layout.KeyID
	err = e.index.Update(ctx, func(tx *meta.Tx) error {
		store, found, err := tx.Store()
		if !found {
			store = meta.Store{ID: uuid.New(), MasterKey: e.keys.Active()}
		}
		// Only --accept-older-index gets here with back ends that are ahead.
		store.Epoch, active = max(store.Epoch, floor), store.MasterKey
		return errors.Join(err, tx.PutStore(store), e.checkKeys(tx.Reader, e.keys))
	})
	if err != nil {
		return err
	}
	return e.keys.Merge(e.keys, active)
}

// dropUnshared leaves out the back ends that are not what the others know by their names,
// and the default one if it has no use. It refuses to leave out one that is needed.
func (e *Engine) dropUnshared(r meta.Reader) error {
	store, _, storeErr := r.Store()
	used, err := r.BackendSpace()
	if err := errors.Join(storeErr, err); err != nil {
		return err
	}
	for _, name := range e.Backends() {
		_, marked := e.owners[name]
		elsewhere := !marked && slices.ContainsFunc(store.Marks, func(m meta.Mark) bool { return m.Backend == name })
		switch needed := slices.Contains(e.written(), name); {
		case elsewhere && needed:
			return backendError(name, ErrUnshared)
		case elsewhere, !needed && e.opts.Backends[name] == nil && (!marked || used[name] == meta.Space{}):
			delete(e.backends, name)
		}
	}
	return nil
}

// join makes this gateway a member, once each of the others has answered or been removed.
func (e *Engine) join(ctx context.Context) (err error) {
	m := e.newMember()
	e.member.Store(m)
	if err := e.claimShared(ctx, false); err != nil {
		return err
	}
	defer func() {
		if err != nil {
			_ = m.Leave(context.WithoutCancel(ctx)) // Or else it is removed in time.
		}
	}()
	if err := m.Beat(ctx); err != nil {
		return err
	}
	if roster, err := m.Roster(ctx, nil); err != nil {
		return err
	} else if len(roster.Others) > 0 {
		if err := e.awaitAdmission(ctx, m); err != nil {
			return err
		}
	}
	return errors.Join(e.claimShared(ctx, true), m.Beat(ctx))
}

func (e *Engine) awaitAdmission(ctx context.Context, m *cluster.Member) error {
	probes, err := e.writeProbes(ctx)
	defer func() {
		e.notices.with(func() { e.notices.joining, e.notices.probes = false, nil })
		// The collector could not reach those on a back end that is not shared.
		_ = e.removePacks(context.WithoutCancel(ctx), probes)
	}()
	if err != nil {
		return err
	}
	e.notices.with(func() { e.notices.joining, e.notices.probes = true, probes })

	// Without the job that settles, the probes stay this gateway's.
	waiting, stop := context.WithCancel(ctx)
	var beats sync.WaitGroup
	beats.Go(func() { jobs.NewRunner(e.Now, e.opts.Log, e.presenceJobs()...).Run(waiting) })
	var refusal error
	var unseen []layout.BackendName
	err = m.Await(ctx, func(_, other meta.Member) bool {
		objection := e.objectionTo(other)
		missing, answered := other.Unseen[m.ID()]
		if answered && objection != nil {
			refusal = fmt.Errorf("gateway %s differs from this one: %w", other.Name, objection)
		}
		unseen = append(unseen, missing...)
		return answered
	})
	stop()
	beats.Wait()
	if err := errors.Join(err, refusal); err != nil || len(unseen) == 0 {
		return err
	}
	return backendError(unseen[0], ErrUnshared)
}

// writeProbes puts a small pack on each back end. Marks cannot tell one from a fresh copy
// of it, but only those who share it can see a new pack.
func (e *Engine) writeProbes(ctx context.Context) (probes []layout.Pack, err error) {
	for _, name := range e.Backends() {
		segment, hold, err := e.blobs.Write(ctx, strings.NewReader(""), blob.WriteOptions{Target: blob.Target{Format: layout.Plain, Backend: name}})
		if hold.Release(); err != nil {
			return probes, err
		}
		probes = append(probes, segment.Pack)
	}
	return probes, e.SealPacks()
}

func (e *Engine) objectionTo(other meta.Member) error {
	for _, name := range slices.Concat(other.Writes, e.written()) {
		if e.backends[name] == nil || !slices.Contains(other.Backends, name) {
			return backendError(name, ErrUnshared)
		}
	}
	digest, err := e.keys.Open(layout.Sealed{Master: other.RootSealer, Box: string(other.Root)}, []byte(rootContext))
	if err == nil && !bytes.Equal(digest, e.opts.RootDigest()) {
		return ErrRootKey
	}
	return nil
}

func (e *Engine) judgeJoiners(ctx context.Context, roster cluster.Roster) error {
	unseen := make(map[meta.MemberID][]layout.BackendName)
	for _, other := range roster.Others {
		if !other.Joining {
			continue
		}
		unseen[other.ID] = nil
		for _, probe := range other.Probes {
			if e.backends[probe.Backend] == nil {
				continue
			}
			if _, exists, err := e.blobs.PackSize(ctx, probe); err != nil {
				return err
			} else if !exists {
				unseen[other.ID] = append(unseen[other.ID], probe.Backend)
			}
		}
	}
	e.notices.with(func() { e.notices.unseen = unseen })
	return nil
}

// claimShared marks the back ends that have no mark, and with raise gives all a new epoch.
// Others do so at the same time, and a lower epoch can land after a higher one. So the
// index expects of a back end only an epoch that it passed a while ago.
func (e *Engine) claimShared(ctx context.Context, raise bool) error {
	var store meta.Store
	before := make(map[layout.BackendName]blob.Owner)
	for _, name := range e.Backends() {
		owner, marked, err := blob.ReadOwner(ctx, e.backends[name])
		if err != nil {
			return backendError(name, err)
		} else if marked {
			before[name] = owner
		}
	}
	err := e.index.Update(ctx, func(tx *meta.Tx) (err error) {
		if store, _, err = tx.Store(); err != nil {
			return err
		}
		for name, owner := range before {
			if err := checkOwner(name, owner, store, false); err != nil && !errors.Is(err, ErrOlderBackend) {
				return err
			}
			if raise {
				store.SetMark(name, owner.Epoch-min(owner.Epoch, racingClaims))
			}
		}
		if raise {
			store.Epoch++
		}
		return tx.PutStore(store)
	})
	for _, name := range e.Backends() {
		_, marked := before[name]
		if err != nil || marked && !raise {
			continue
		}
		if !marked && raise {
			return backendError(name, errMarkChanged)
		}
		// If another gateway was first, the claim that follows tests its mark.
		if err = blob.WriteOwner(ctx, e.backends[name], blob.Owner{Store: store.ID, Backend: name, Epoch: store.Epoch}, !marked); errors.Is(err, fs.ErrExist) {
			err = nil
		}
		err = backendError(name, err)
	}
	return err
}

// leave ends the membership. It fails for nothing that the others make up for.
func (e *Engine) leave(ctx context.Context, m *cluster.Member) {
	if e.halted.Err() == nil {
		if err := errors.Join(e.settleOwn(ctx), e.claimShared(ctx, true), m.Leave(ctx)); err != nil {
			e.opts.Log.Warn("could not hand over to the other gateways, which will take over in time", "error", err)
		}
		return
	}
	// So that the next start is refused, even if the index has lost only a moment.
	const beyondAnyClaim = 1000
	for _, name := range e.Backends() {
		if owner, marked, err := blob.ReadOwner(ctx, e.backends[name]); err == nil && marked {
			owner.Epoch = max(owner.Epoch, m.Epoch()) + beyondAnyClaim
			if err := blob.WriteOwner(ctx, e.backends[name], owner, false); err != nil {
				e.opts.Log.Error("could not mark a back end as ahead of the index", "backend", name, "error", err)
			}
		}
	}
}
