package meta

import (
	"context"
	"errors"
	"time"

	"s3gateway/internal/layout"
)

// MemberID names one run of a gateway on a shared index. Zero is none.
type MemberID uint64

// Member is what a gateway tells the others that share its index. Only it writes its
// record, and they remove it when Beat stands still.
type Member struct {
	ID    MemberID
	Name  string
	Beat  uint64
	Clock time.Time
	// Round is the last round of dead packs that it has taken note of, and Reading
	// has the packs that it was reading then, and still is.
	Round   Round
	Reading []layout.PackID
	// Backends are those that it has, and Writes those that new objects go to.
	Backends, Writes []layout.BackendName
	MasterKeys       []layout.KeyID
	// Root is a sealed digest of its root key.
	Root []byte
	// RootSealer is the master key that sealed Root.
	RootSealer layout.KeyID
	// Joining says that it waits for the others to look for its Probes.
	Joining bool
	Probes  []layout.Pack
	// Unseen has, for each who is joining, the back ends that lack its probe.
	Unseen map[MemberID][]layout.BackendName
	// Failures has the error of each of its leased jobs that is failing.
	Failures map[string]string
}

func memberKey(id MemberID) indexKey { return spaceMember.key().number(uint64(id)) }

// Members returns the gateways that share the index.
func (r Reader) Members() (all []Member, err error) {
	err = scanRecords(r, spaceMember.key(), nil, func(key []byte, d document) error {
		m, err := parseDocument[Member](key, d)
		all = append(all, m)
		return err
	})
	return all, err
}

// Member looks up a member.
func (r Reader) Member(id MemberID) (m Member, found bool, err error) {
	m, _, err = getDocument[Member](r, memberKey(id))
	return m, m.ID != 0, err
}

// PutMember stores a member.
func (t *Tx) PutMember(m Member) error { return putRevision(t, memberKey(m.ID), m, 0) }

// RemoveMember removes a member, and frees its leases.
func (t *Tx) RemoveMember(id MemberID) error {
	leases, err := t.Leases()
	for _, l := range leases {
		if l.Holder == id {
			err = errors.Join(err, t.writes.Delete(leaseKey(l.Name)))
		}
	}
	return errors.Join(err, t.writes.Delete(memberKey(id)))
}

// LeaseName names work that one gateway at a time does. The words are stored.
type LeaseName string

// Lease is one member's turn at some work. Each has a Term of its own.
type Lease struct {
	Name   LeaseName
	Holder MemberID
	Term   Seq
}

func (l *Lease) fields(c *codec) {
	text(c, &l.Name)
	number(c, &l.Holder)
	number(c, &l.Term)
}

func leaseKey(name LeaseName) indexKey { return spaceLease.key().text(string(name)) }

// Leases returns the leases that are held.
func (r Reader) Leases() (all []Lease, err error) {
	err = scanRecords(r, spaceLease.key(), nil, func(_ []byte, l Lease) error { all = append(all, l); return nil })
	return all, err
}

// TakeLease gives a member a lease that is free, or with force any, and returns it as it then is.
func (t *Tx) TakeLease(name LeaseName, id MemberID, force bool) (l Lease, err error) {
	if held, err := t.get(leaseKey(name), &l); err != nil || held && (l.Holder == id || !force) {
		return l, err
	}
	// Nobody would ever free the lease of one who has been removed.
	if _, isMember, err := t.Member(id); err != nil || !isMember {
		return l, err
	}
	l = Lease{Name: name, Holder: id}
	l.Term, err = t.nextSeq()
	return l, errors.Join(err, t.put(leaseKey(name), &l))
}

// ErrFenced reports work that another gateway has taken over. Nothing was written.
var ErrFenced = errors.New("another gateway has taken this work over")

type fenceKey struct{}

// Fenced returns a context whose transactions commit only while a lease lasts. The zero
// Lease lifts the fence.
func Fenced(ctx context.Context, l Lease) context.Context {
	return context.WithValue(ctx, fenceKey{}, l)
}

func (r Reader) checkFence(ctx context.Context) error {
	want, _ := ctx.Value(fenceKey{}).(Lease)
	if want == (Lease{}) {
		return nil
	}
	var held Lease
	if _, err := r.get(leaseKey(want.Name), &held); err != nil || held == want {
		return err
	}
	return ErrFenced
}
