package migration

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/internal/jobs"
	"s3gateway/internal/s3source"
	"s3gateway/meta"
)

const (
	// watchEvery is how soon a long step notices an operator's order.
	watchEvery = 500 * time.Millisecond
	// A step that fails is tried again after a wait that doubles up to longestSetback.
	firstSetback, longestSetback = time.Second, time.Minute
)

// errOvertaken ends a step whose import has been changed by an operator, or advanced
// by another gateway. The next step starts from the record as it is then.
var errOvertaken = errors.New("the import has changed")

// importLanes shares the imports out among the job's lanes. It holds no progress.
type importLanes struct {
	bell jobs.Bell

	mu    sync.Mutex
	links map[meta.ImportID]*importLink
	turns int
}

// importLink keeps an import's connections and rate from one step to the next.
type importLink struct {
	taken    bool
	lastTurn int
	// orders is the count under which source and pace were made.
	orders uint64
	source *s3source.Source
	pace   *jobs.Limit
}

func (l *importLink) close() {
	if l.source != nil {
		l.source.Close()
	}
}

// take picks the import that is due and has waited longest for its turn.
func (l *importLanes) take(all []meta.Import, now time.Time) (picked meta.Import, link *importLink) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, m := range all {
		known := l.links[m.ID]
		switch {
		case known != nil && known.taken:
			continue
		case m.State != meta.ImportRunning && known != nil:
			known.close()
			delete(l.links, m.ID)
		}
		if m.State != meta.ImportRunning || now.Before(m.NotBefore) {
			continue
		}
		if known == nil {
			known = new(importLink)
			l.links[m.ID] = known
		}
		if link == nil || known.lastTurn < link.lastTurn {
			picked, link = m, known
		}
	}
	if link != nil {
		l.turns++
		link.taken, link.lastTurn = true, l.turns
	}
	return picked, link
}

func (l *importLanes) giveBack(link *importLink) {
	l.mu.Lock()
	defer l.mu.Unlock()
	link.taken = false
}

// importRun is one step of an import.
type importRun struct {
	*Service
	*importLink
	// record is the import as this step last read or wrote it.
	record meta.Import
	// steps is record.Steps, and flying the bytes read and not committed, for watch.
	steps  atomic.Uint64
	flying atomic.Int64
}

func (s *Service) importStep(ctx context.Context) (bool, error) {
	all, err := engine.View(ctx, s.engine, meta.Reader.Imports)
	if err != nil {
		return false, err
	}
	m, link := s.imports.take(all, s.engine.Now())
	if link == nil {
		return false, nil
	}
	defer s.imports.giveBack(link)
	r := &importRun{Service: s, importLink: link, record: m}
	r.steps.Store(m.Steps)

	watched, cancel := context.WithCancelCause(ctx)
	var watcher sync.WaitGroup
	watcher.Go(func() { cancel(r.watch(watched, m)) })
	err = r.step(watched)
	overtaken := errors.Is(err, errOvertaken) || errors.Is(context.Cause(watched), errOvertaken)
	cancel(nil)
	watcher.Wait()

	switch {
	case ctx.Err() != nil:
		link.close()
		return false, ctx.Err()
	case err == nil || overtaken:
		return true, nil
	}
	return true, fmt.Errorf("import %v: %w", m.ID, errors.Join(err, r.setBack(ctx, err)))
}

func (r *importRun) step(ctx context.Context) error {
	m := &r.record
	// Another lane may have ended a step since the list of imports was read.
	var pending []meta.PendingEntry
	var bucket meta.Bucket
	err := r.index.View(ctx, func(index meta.Reader) (err error) {
		if _, err = r.reread(index); err == nil {
			bucket, err = importBucket(index, m)
		}
		if err == nil && m.Listing.Open == "" {
			pending, err = index.Pending(m, s3source.PageSize)
		}
		return err
	})
	if err == nil {
		err = r.connect()
	}
	switch {
	case err != nil:
		return err
	case len(pending) > 0:
		return r.copyEntries(ctx, bucket, pending)
	case m.Listing.Ended && needsComparison(m):
		return r.comparePage(ctx)
	case m.Listing.Ended:
		return r.endPass(ctx)
	}
	return r.listPage(ctx)
}

func (r *importRun) connect() error {
	m := &r.record
	if r.source != nil && r.orders == m.Orders {
		return nil
	}
	credentials, err := r.unseal(m)
	if err != nil {
		return err
	}
	r.close()
	r.orders, r.pace = m.Orders, jobs.NewLimit(m.Rate)
	r.source = s3source.Open(s3source.Config{
		ImportSource: m.Source, Credentials: credentials, CurrentOnly: m.CurrentOnly, Locks: m.Locks, RetryDelay: r.opts.SourceRetryDelay,
	})
	return nil
}

// reread returns the import's record, if nobody else has changed it.
func (r *importRun) reread(index meta.Reader) (meta.Import, error) {
	m, err := findImport(index, r.record.ID)
	if err == nil && (m.Orders != r.record.Orders || m.Steps != r.record.Steps) {
		err = errOvertaken
	}
	return m, err
}

// save commits work together with the import's record.
func (r *importRun) save(ctx context.Context, fn func(*meta.Tx, *meta.Import) error) error {
	var m meta.Import
	err := r.index.Update(ctx, func(tx *meta.Tx) (err error) {
		if m, err = r.reread(tx.Reader); err != nil {
			return err
		}
		m.Steps, m.NotBefore, m.Setbacks, m.Error = m.Steps+1, time.Time{}, 0, ""
		if err := fn(tx, &m); err != nil {
			return err
		}
		return tx.PutImport(m)
	})
	if err == nil {
		r.record = m
		r.steps.Store(m.Steps)
	}
	return err
}

// watch returns errOvertaken once an operator has given an order, which may have gone
// through another gateway. Meanwhile it shows how far a large object is.
func (r *importRun) watch(ctx context.Context, began meta.Import) error {
	ticker := time.NewTicker(watchEvery)
	defer ticker.Stop()
	for shown := (meta.ImportFlight{Steps: began.Steps}); ; {
		select {
		case <-ctx.Done():
			return nil
		case <-ticker.C:
		}
		// If the index fails here, so will the step, which reports it.
		m, err := engine.View(ctx, r.engine, func(index meta.Reader) (meta.Import, error) { return findImport(index, began.ID) })
		if err == nil && m.Orders != began.Orders {
			return errOvertaken
		}
		if now := (meta.ImportFlight{Steps: r.steps.Load(), Bytes: r.flying.Load()}); now != shown {
			shown, _ = now, r.index.Update(ctx, func(tx *meta.Tx) error { return tx.PutImportFlight(began.ID, now) })
		}
	}
}

// setBack records why a step failed, and when to try again if that can help.
func (r *importRun) setBack(ctx context.Context, cause error) error {
	setbacks := r.record.Setbacks
	err := r.save(ctx, func(tx *meta.Tx, m *meta.Import) error {
		m.Setbacks, m.Error = setbacks+1, cause.Error()
		m.NotBefore = r.engine.Now().Add(min(firstSetback<<min(setbacks, 8), longestSetback))
		if errors.Is(cause, engine.ErrNoSuchBucket) {
			m.Error = "the destination has been deleted"
			return r.halt(tx, m, meta.ImportStopped)
		}
		if e, ok := errors.AsType[*s3source.Error](cause); ok && e.Kind == s3source.Fatal {
			return r.halt(tx, m, meta.ImportInterrupted)
		}
		return nil
	})
	if errors.Is(err, errOvertaken) {
		return nil
	}
	return err
}
