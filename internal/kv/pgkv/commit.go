package pgkv

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/jackc/pgx/v5"

	"s3gateway/internal/kv"
)

const (
	// optimisticAttempts is how often a transaction, or a group, may lose to others
	// before it takes the turn, where it cannot lose. So nobody starves.
	optimisticAttempts = 3
	// maxAttempts is reached only if the turn keeps running out.
	maxAttempts   = 12
	maxGroup      = 256
	durabilityKey = "\x00durable"
)

// errStale reports that something has changed since a transaction read it.
var errStale = errors.New("the transaction read what has changed since")

// request is a transaction that waits for its group.
type request struct {
	*tx
	done chan error
}

// Update implements kv.Store.
func (s *Store) Update(ctx context.Context, fn func(kv.Tx) error) error {
	if err := s.users.Enter(ctx); err != nil {
		return err
	}
	defer s.users.Leave()
	var t *tx
	for range optimisticAttempts {
		t = newTx(nil)
		if err := s.attempt(ctx, t, fn, func() error { return s.submit(ctx, t) }); !errors.Is(err, errStale) {
			return err
		}
	}
	for range maxAttempts {
		err := s.alone(ctx, func() error {
			// Everyone waits for this run, so it gets at once what the last one read.
			t = newTx(sortedKeys(t.points))
			return s.attempt(ctx, t, fn, func() error {
				g := &group{members: []*tx{t}}
				return g.verdict(0, g.commit(ctx, s, true))
			})
		})
		if !errors.Is(err, errStale) && !errors.Is(err, errContended) {
			return err
		}
	}
	return errTooContended()
}

func errTooContended() error {
	return fmt.Errorf("%w: a transaction kept losing to others", kv.ErrUnavailable)
}

// attempt runs fn once.
func (s *Store) attempt(ctx context.Context, t *tx, fn func(kv.Tx) error, commit func() error) error {
	var failure error
	t.source = func(queue func(*pgx.Batch)) error {
		if failure == nil {
			failure = ctx.Err()
		}
		if failure == nil {
			var b pgx.Batch
			queue(&b)
			failure = once(ctx, s.readers, &b)
		}
		return failure
	}
	refusal := fn(t)
	if failure != nil {
		return failure
	}
	if refusal != nil {
		// It is validated too, as it may stem from reads of two different states.
		if clear(t.writes); len(t.points)+len(t.spans) <= 1 {
			return refusal
		}
	} else if len(t.writes) == 0 {
		// What it read may not be durable: a commit that is cancelled while it waits for a
		// replica becomes visible. The log is ordered, so any later commit settles that.
		t.writes[durabilityKey] = change{delta: kv.Counters{0}}
	}
	return cmp.Or(commit(), refusal)
}

// submit commits t along with all that wait. There is no timer, so a lone writer never does.
func (s *Store) submit(ctx context.Context, t *tx) error {
	req := &request{t, make(chan error, 1)}
	s.queueMu.Lock()
	s.queue = append(s.queue, req)
	s.queueMu.Unlock()
	for {
		select {
		case err := <-req.done:
			return err
		case s.leading <- struct{}{}:
			if len(req.done) == 0 {
				s.lead(ctx)
			}
			<-s.leading
		}
	}
}

func (s *Store) lead(ctx context.Context) {
	s.queueMu.Lock()
	requests := s.queue[:min(len(s.queue), maxGroup)]
	s.queue = append([]*request(nil), s.queue[len(requests):]...)
	s.queueMu.Unlock()

	g := new(group)
	for _, req := range requests {
		g.members = append(g.members, req.tx)
	}
	err := s.commit(ctx, g)
	for i, req := range requests {
		req.done <- g.verdict(i, err)
	}
}

// commit tries a group until it is through. No function runs again for that.
func (s *Store) commit(ctx context.Context, g *group) (err error) {
	for attempt := range maxAttempts {
		if attempt < optimisticAttempts {
			err = g.commit(ctx, s, false)
		} else {
			err = s.withTurn(ctx, func() error { return g.commit(ctx, s, true) })
		}
		if !errors.Is(err, errContended) {
			return err
		}
		// Another process may have the same shard.
		if attempt == optimisticAttempts-1 {
			s.shard = (s.shard + 1 + rand.Int32N(shards-1)) % shards
		}
		time.Sleep(rand.N(time.Millisecond))
	}
	return errTooContended()
}

func (s *Store) alone(ctx context.Context, fn func() error) error {
	s.leading <- struct{}{}
	defer func() { <-s.leading }()
	return s.withTurn(ctx, fn)
}

// withTurn runs fn while no other process commits, unless fn takes so long that the
// database takes the turn away. Nothing but progress depends on it.
func (s *Store) withTurn(ctx context.Context, fn func() error) error {
	turn := session{pool: s.committers}
	defer turn.end(ctx)
	var b pgx.Batch
	b.Queue("BEGIN ISOLATION LEVEL READ COMMITTED")
	b.Queue("SELECT id FROM gateway_turn ORDER BY id FOR UPDATE")
	if err := turn.send(ctx, &b); err != nil {
		return err
	}
	return fn()
}
