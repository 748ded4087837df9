// Package jobs runs all background work, in one shape: a step that is called
// again and again, with a status that says how it is going.
package jobs

import (
	"context"
	"log/slog"
	"slices"
	"sync"
	"time"
)

// maxBackoff bounds the wait after repeated failures.
const maxBackoff = time.Minute

// Name identifies a job in logs and metrics.
type Name string

// Job is one kind of background work.
type Job struct {
	Name Name
	// Step does a bounded piece of work, and reports whether more is waiting.
	// All progress must be in the store, since the process can die at any point.
	Step func(context.Context) (more bool, err error)
	// Idle is the wait after a step that left no more to do.
	Idle time.Duration
	// Steady keeps that wait from growing while the job fails.
	Steady bool
	// Lanes is how many steps may run at once, if more than one.
	Lanes int
	// Wake, if not nil, ends a wait early.
	Wake Bell
}

// Bell tells a job that there is new work.
type Bell chan struct{}

// NewBell returns a Bell that remembers one ring.
func NewBell() Bell { return make(Bell, 1) }

// Ring never blocks.
func (b Bell) Ring() {
	select {
	case b <- struct{}{}:
	default:
	}
}

// Status is how a job is doing.
type Status struct {
	Name        Name      `json:"name"`
	Failures    int64     `json:"failures"`
	LastSuccess time.Time `json:"last_success,omitzero"`
	// LastError is empty once a step has succeeded again.
	LastError string `json:"last_error,omitempty"`
}

// Runner runs jobs, each on a goroutine of its own.
type Runner struct {
	jobs []Job
	now  func() time.Time
	log  *slog.Logger

	mu       sync.Mutex
	statuses []Status
}

// NewRunner returns a Runner that has not started.
func NewRunner(now func() time.Time, log *slog.Logger, jobs ...Job) *Runner {
	r := &Runner{jobs: jobs, now: now, log: log}
	for _, job := range jobs {
		r.statuses = append(r.statuses, Status{Name: job.Name})
	}
	return r
}

// Run runs the jobs until ctx ends, and returns when all have stopped.
func (r *Runner) Run(ctx context.Context) {
	var wg sync.WaitGroup
	for i := range r.jobs {
		for range max(1, r.jobs[i].Lanes) {
			wg.Go(func() { r.loop(ctx, i) })
		}
	}
	wg.Wait()
}

// Statuses returns the status of each job.
func (r *Runner) Statuses() []Status {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.statuses)
}

func (r *Runner) loop(ctx context.Context, i int) {
	job := r.jobs[i]
	backoff := job.Idle
	for {
		more, err := job.Step(ctx)
		if ctx.Err() != nil {
			return
		}
		r.record(i, err)
		wait := job.Idle
		if err != nil {
			r.log.Error("background job failed", "job", job.Name, "error", err, "retry_in", backoff)
			if !job.Steady {
				wait, backoff = backoff, min(2*backoff, max(maxBackoff, job.Idle))
			}
		} else if backoff = job.Idle; more {
			continue
		}
		select {
		case <-ctx.Done():
			return
		case <-job.Wake:
		case <-time.After(wait):
		}
	}
}

func (r *Runner) record(i int, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	s := &r.statuses[i]
	if err != nil {
		s.Failures, s.LastError = s.Failures+1, err.Error()
	} else {
		s.LastSuccess, s.LastError = r.now(), ""
	}
}
