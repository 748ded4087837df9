package cluster

import (
	"context"
	"errors"
	"slices"

	"s3gateway/internal/jobs"
	"s3gateway/meta"
)

// tenure is a lease, whoever holds it, as it was last seen.
type tenure struct {
	meta.Lease
	// over ends when it is seen to have ended.
	over context.Context //nolint:containedctx // It is a signal, and no call's context.
	end  context.CancelFunc
}

// adopt takes note of the leases that are held. The caller holds beating.
func (m *Member) adopt(leases []meta.Lease) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for name, known := range m.leases {
		if !slices.Contains(leases, known.Lease) {
			known.end()
			delete(m.leases, name)
		}
	}
	for _, l := range leases {
		m.note(l)
	}
}

// note needs mu.
func (m *Member) note(l meta.Lease) *tenure {
	known := m.leases[l.Name]
	if known != nil && known.Lease == l {
		return known
	} else if known != nil {
		known.end()
	}
	known = &tenure{Lease: l}
	known.over, known.end = context.WithCancel(context.Background())
	m.leases[l.Name] = known
	return known
}

func (m *Member) take(ctx context.Context, name meta.LeaseName, force bool) (*tenure, error) {
	m.mu.Lock()
	known := m.leases[name]
	m.mu.Unlock()
	if known != nil && !force {
		return known, nil
	}
	m.beating.Lock()
	defer m.beating.Unlock()
	var l meta.Lease
	err := m.opts.Index.Update(meta.Fenced(ctx, meta.Lease{}), func(tx *meta.Tx) (err error) {
		l, err = tx.TakeLease(name, m.id, force)
		return err
	})
	if err != nil || l.Holder == 0 {
		return new(tenure), err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.note(l), nil
}

// run calls fn with a context that is fenced by the lease, and ends with it.
func (t *tenure) run(ctx context.Context, fn func(context.Context) error) error {
	fenced, cancel := context.WithCancel(meta.Fenced(ctx, t.Lease))
	defer cancel()
	defer context.AfterFunc(t.over, cancel)()
	err := fn(fenced)
	if err != nil && t.over.Err() != nil {
		return meta.ErrFenced
	}
	return err
}

// Seize runs fn under a lease, which it takes from whoever has it. It is for an operator's
// command that does a job's work. A nil Member just runs fn.
func (m *Member) Seize(ctx context.Context, name meta.LeaseName, fn func(context.Context) error) error {
	if m == nil {
		return fn(ctx)
	}
	t, err := m.take(ctx, name, true)
	if err != nil {
		return err
	}
	if t.Holder != m.id {
		return meta.ErrFenced
	}
	return t.run(ctx, fn)
}

// Step takes a step of a job if this gateway has its lease, or can get it. A nil
// Member always does.
func (m *Member) Step(ctx context.Context, name meta.LeaseName, job jobs.Job) (more bool, err error) {
	if m == nil {
		return job.Step(ctx)
	}
	t, err := m.take(ctx, name, false)
	if err == nil && t.Holder == m.id {
		err = t.run(ctx, func(ctx context.Context) (err error) {
			more, err = job.Step(ctx)
			return err
		})
	}
	if errors.Is(err, meta.ErrFenced) {
		more, err = false, nil
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if err != nil {
		m.failures[string(job.Name)] = err.Error()
	} else if job.Lanes <= 1 || more || t.Holder != m.id {
		// An idle lane says nothing about the one that is failing.
		delete(m.failures, string(job.Name))
	}
	return more, err
}
