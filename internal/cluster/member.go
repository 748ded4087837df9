// Package cluster keeps a gateway's place among those that share an index: its
// heartbeat, the removal of those who have stopped, and its leases.
//
// The gateways never talk to each other, and compare no clocks. One is removed when
// another has seen its heartbeat stand still for some beats of its own, so an outage of
// the index, in which nobody beats, removes nobody. One that was only stalled does no
// harm when it wakes, since its transactions test its leases and packs, and it joins again.
package cluster

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"s3gateway/meta"
)

// MissedBeats is how many beats a member may miss.
const MissedBeats = 10

// ErrRewound reports that the index has lost what this gateway wrote to it.
var ErrRewound = errors.New("the index has gone back in time, as after a restore or a failover to a replica that was behind")

// Options configures a Member.
type Options struct {
	Index *meta.Index
	// Interval is the time between beats, which must be the same for all members.
	Interval time.Duration
	// Describe fills in the member's record, which has what was last written.
	Describe func(own *meta.Member, latest meta.Round)
	Log      *slog.Logger
}

// Member is this gateway, as one of several.
type Member struct {
	opts Options
	id   meta.MemberID
	// confirmed is the last beat that is known to be stored, and epoch the highest one seen.
	confirmed, epoch atomic.Uint64

	// beating guards record and watched. It also keeps a beat from judging a lease by
	// a state from before it was taken.
	beating sync.Mutex
	record  meta.Member
	watched map[meta.MemberID]silence

	mu       sync.Mutex
	leases   map[meta.LeaseName]*tenure
	failures map[string]string
}

// silence is a member's beat, and how often it has been found unchanged.
type silence struct {
	beat  uint64
	count int
}

// New returns a Member, which joins with its first Beat.
func New(opts Options) *Member {
	id := meta.MemberID(1 + rand.Uint64N(1<<52))
	return &Member{opts: opts, id: id, record: meta.Member{ID: id}, leases: make(map[meta.LeaseName]*tenure), failures: make(map[string]string)}
}

// ID returns the member's id, which is zero for a nil Member.
func (m *Member) ID() meta.MemberID {
	if m == nil {
		return 0
	}
	return m.id
}

// Epoch returns the store's highest epoch that the member has seen.
func (m *Member) Epoch() uint64 { return m.epoch.Load() }

// Roster is the members at one moment.
type Roster struct {
	Others []meta.Member
	// Present says that this gateway is a member, and so is heeded by the others.
	Present bool
}

// Roster reads the members, and calls also on the same snapshot. It fails with
// ErrRewound if the index is behind what this one has seen.
func (m *Member) Roster(ctx context.Context, also func(meta.Reader) error) (roster Roster, err error) {
	// Before the snapshot, or a beat in between would make it look old.
	confirmed, epoch := m.confirmed.Load(), m.epoch.Load()
	err = m.opts.Index.View(ctx, func(r meta.Reader) error {
		store, _, storeErr := r.Store()
		all, err := r.Members()
		if err := errors.Join(storeErr, err); err != nil {
			return err
		}
		at := slices.IndexFunc(all, func(other meta.Member) bool { return other.ID == m.id })
		if roster.Present = at >= 0; store.Epoch < epoch || roster.Present && all[at].Beat < confirmed {
			return ErrRewound
		}
		m.epoch.CompareAndSwap(epoch, store.Epoch)
		if roster.Others = slices.DeleteFunc(all, func(other meta.Member) bool { return other.ID == m.id }); also == nil {
			return nil
		}
		return also(r)
	})
	return roster, err
}

// Beat tells the others that this gateway lives, and removes those who do not.
func (m *Member) Beat(ctx context.Context) error {
	m.beating.Lock()
	defer m.beating.Unlock()
	var round meta.Round
	var leases []meta.Lease
	roster, err := m.Roster(ctx, func(r meta.Reader) (err error) {
		if round, err = r.Round(); err == nil {
			leases, err = r.Leases()
		}
		return err
	})
	if err != nil {
		return err
	}
	m.adopt(leases)
	if !roster.Present && m.confirmed.Load() > 0 {
		m.opts.Log.Warn("the other gateways had given this one up for dead: joining again")
	}
	m.record.Beat++
	m.opts.Describe(&m.record, round)
	m.mu.Lock()
	m.record.Failures = maps.Clone(m.failures)
	m.mu.Unlock()

	watched := make(map[meta.MemberID]silence)
	for _, other := range roster.Others {
		if watched[other.ID] = (silence{beat: other.Beat}); m.watched[other.ID].beat == other.Beat {
			watched[other.ID] = silence{other.Beat, m.watched[other.ID].count + 1}
		}
	}
	var removed []string
	err = m.opts.Index.Update(ctx, func(tx *meta.Tx) (err error) {
		// A restored index must not be made to look current.
		if own, found, err := tx.Member(m.id); err != nil {
			return err
		} else if found && own.Beat < m.confirmed.Load() {
			return ErrRewound
		}
		removed, err = removeSilent(tx, watched)
		return errors.Join(err, tx.PutMember(m.record))
	})
	if err != nil {
		// While this one cannot write, the others may not be able to either.
		m.watched = nil
		return err
	}
	m.watched = watched
	m.confirmed.Store(m.record.Beat)
	for _, name := range removed {
		m.opts.Log.Warn("a gateway has stopped, and its work moves to the others", "gateway", name)
	}
	return nil
}

func removeSilent(tx *meta.Tx, watched map[meta.MemberID]silence) (removed []string, err error) {
	for id, seen := range watched {
		if seen.count < MissedBeats {
			continue
		}
		other, found, err := tx.Member(id)
		if err == nil && found && other.Beat == seen.beat {
			removed, err = append(removed, other.Name), tx.RemoveMember(id)
		}
		if err != nil {
			return nil, err
		}
	}
	return removed, nil
}

// Leave hands this gateway's work to the others at once.
func (m *Member) Leave(ctx context.Context) error {
	m.beating.Lock()
	defer m.beating.Unlock()
	m.adopt(nil)
	return m.opts.Index.Update(ctx, func(tx *meta.Tx) error { return tx.RemoveMember(m.id) })
}

// Await returns when done holds for every other member, which it is given as it was at
// first and as it is. One that has stopped is waited for until it has been removed.
func (m *Member) Await(ctx context.Context, done func(first, now meta.Member) bool) error {
	first := make(map[meta.MemberID]meta.Member)
	for {
		roster, err := m.Roster(ctx, nil)
		if err != nil {
			return err
		}
		waiting := false
		for _, other := range roster.Others {
			if _, known := first[other.ID]; !known {
				first[other.ID] = other
			}
			waiting = waiting || !done(first[other.ID], other)
		}
		if !waiting {
			return nil
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(m.opts.Interval / 4):
		}
	}
}
