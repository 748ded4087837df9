package lifecycle

import (
	"context"
	"errors"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/meta"
)

// countedTasks bounds how much of a queue a Status reads.
const countedTasks = 10_000

// Status says how the cleaners are keeping up.
type Status struct {
	engine.Path
	// Overdue counts keys and uploads that are due, and Moving versions whose bytes
	// have yet to follow their class. Each looks at 10,000 tasks at most.
	Overdue int `json:"overdue"`
	Moving  int `json:"moving"`
	// LagSeconds is how long the oldest overdue one has waited.
	LagSeconds float64   `json:"lag_seconds"`
	NextDue    time.Time `json:"next_due,omitzero"`
	// Scans counts passes over existing keys, after a change or for a prune.
	Scans         int  `json:"scans"`
	TiersEnforced bool `json:"tiers_enforced"`
	// Paused, if set, says why nothing is removed in the background.
	Paused engine.Pause `json:"paused,omitempty"`
	// Done is what the cleaners did in the whole store since the server started.
	Done  Tally `json:"done"`
	Audit Audit `json:"audit"`
}

// Status reports on a path.
func (s *Service) Status(ctx context.Context, path engine.Path) (Status, error) {
	s.mu.Lock()
	status := Status{Path: path, Done: s.total, TiersEnforced: !s.engine.TiersSuspended()}
	s.mu.Unlock()
	now := s.engine.Now()
	err := s.index.View(ctx, func(r meta.Reader) error {
		scope, err := path.Scope(r)
		if err != nil {
			return err
		}
		if status.Paused, err = s.engine.Paused(r); err != nil {
			return err
		}
		due, dueErr := r.Tasks(meta.DueQueue, meta.Task{}, now.AddDate(8000, 0, 0), countedTasks)
		for _, task := range due {
			switch {
			case !scope.Contains(task.Object):
			case !task.Due.After(now):
				status.Overdue, status.LagSeconds = status.Overdue+1, max(status.LagSeconds, now.Sub(task.Due).Seconds())
			case status.NextDue.IsZero():
				status.NextDue = task.Due
			}
		}
		moves, movesErr := r.Tasks(meta.MoveQueue, meta.Task{}, now.Add(retryMoveAfter), countedTasks)
		for _, task := range moves {
			if scope.Contains(task.Object) {
				status.Moving++
			}
		}
		scans, scansErr := r.Scans()
		for _, scan := range scans {
			if scope.Overlaps(scan.Scope) {
				status.Scans++
			}
		}
		status.Audit, err = meta.GetStoreSetting[Audit](r, meta.AuditSetting)
		return errors.Join(dueErr, movesErr, scansErr, err)
	})
	return status, err
}
