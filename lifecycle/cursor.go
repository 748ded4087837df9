package lifecycle

import (
	"context"
	"sync"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/meta"
)

const (
	// A task is queued for no earlier than the moment that its transaction read the
	// clock, which is at most a little before it becomes visible.
	commitSlack = time.Second
	// rewindEvery bounds the wait of a task that failed, or took longer than that.
	rewindEvery = time.Minute
)

// cursor is a cleaner's place in a queue. Without one, each step would begin by
// stepping over the tombstones of all the tasks before it.
type cursor struct {
	queue meta.Queue

	mu    sync.Mutex
	after meta.Task
	// began is when this pass began, and rewound when one last began at the start.
	began, rewound time.Time
}

// step hands the next due tasks to work, which returns how many of them, from
// the first on, it is done with.
func (c *cursor) step(ctx context.Context, e *engine.Engine, limit int, work func([]meta.Task) (int, error)) (more bool, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	now := e.Now()
	if c.began.IsZero() {
		if c.began = now; now.Before(c.after.Due) || now.Sub(c.rewound).Abs() >= rewindEvery {
			c.after, c.rewound = meta.Task{}, now
		}
	}
	// A pass covers what was due when it began, so it ends however busy clients are.
	tasks, err := engine.View(ctx, e, func(r meta.Reader) ([]meta.Task, error) { return r.Tasks(c.queue, c.after, c.began, limit) })
	if err != nil {
		return false, err
	}
	if len(tasks) == 0 {
		c.after, c.began = meta.Task{Due: c.began.Add(-commitSlack)}, time.Time{}
		return false, nil
	}
	done, err := work(tasks)
	if done > 0 {
		c.after = tasks[done-1]
	}
	return true, err
}

// rewind makes the next step begin a new pass, from the start of the queue.
func (c *cursor) rewind() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.began, c.rewound = time.Time{}, time.Time{}
}
