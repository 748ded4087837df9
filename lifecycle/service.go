// Package lifecycle runs lifecycle rules and retention tiers, and explains them.
//
// What they do to a key is decided in internal/retention, and carried out by the
// engine. This package has the cleaners that work through the queues, the calls
// that define and assign tiers, preview and explain, and the daily audit.
// docs/lifecycle.md is the guide.
package lifecycle

import (
	"log/slog"
	"sync"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/internal/jobs"
	"s3gateway/meta"
)

// pollInterval is the longest that due work waits on an idle server.
const pollInterval = 500 * time.Millisecond

// lease keeps the cleaners, and the commands that do their work, to one gateway at a time.
const lease meta.LeaseName = "lifecycle"

// Options configures a Service.
type Options struct {
	Engine *engine.Engine
	Log    *slog.Logger
}

// Service is a store's lifecycle work. Its Jobs do that in the background.
type Service struct {
	engine *engine.Engine
	index  *meta.Index
	log    *slog.Logger

	due, moves cursor
	moveLimit  *jobs.Limit
	// scanning and auditing let one caller at a time take a step.
	scanning, auditing sync.Mutex
	// scanTurn rotates among the scans, so that a long one holds up no other.
	scanTurn int

	mu sync.Mutex
	// total is what the cleaners have done since the server started.
	total Tally
	// watchers are the tallies of running commands, and the keys that they are about.
	watchers map[*Tally]meta.Scope
}

// New returns a Service.
func New(opts Options) *Service {
	return &Service{
		engine: opts.Engine, index: opts.Engine.Index(), log: opts.Log,
		due: cursor{queue: meta.DueQueue}, moves: cursor{queue: meta.MoveQueue}, moveLimit: jobs.NewLimit(moveRate),
		watchers: make(map[*Tally]meta.Scope),
	}
}

// Jobs returns the background work.
func (s *Service) Jobs() []jobs.Job {
	return s.engine.Leased(lease, []jobs.Job{
		s.engine.UnlessPaused(jobs.Job{Name: "lifecycle", Step: s.dueStep, Idle: pollInterval}),
		s.engine.UnlessPaused(jobs.Job{Name: "lifecycle-scan", Step: s.scanStep, Idle: pollInterval}),
		{Name: "transition", Step: s.moveStep, Idle: pollInterval},
		{Name: "audit", Step: s.auditStep, Idle: time.Minute},
	})
}
