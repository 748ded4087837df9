package migration

import (
	"cmp"

	"s3gateway/internal/engine"
	"s3gateway/internal/layout"
	"s3gateway/internal/refusal"
	"s3gateway/meta"
)

const (
	// DefaultRate leaves most of a small machine to its clients.
	DefaultRate    = 50 << 20
	defaultWorkers = 4
	maxWorkers     = 64
)

// Goal says what a migration changes. What it leaves out stays as it is for each
// object. With nothing at all, the goal is what the server gives new objects.
type Goal struct {
	Format  layout.Format      `json:"to_format,omitempty"`
	Backend layout.BackendName `json:"to_backend,omitempty"`
	// From limits the migration to objects with bytes on this back end.
	From layout.BackendName `json:"from_backend,omitempty"`
	// Rekey also rewrites objects that an older master key protects.
	Rekey bool `json:"rekey,omitempty"`
}

// Request describes a migration.
type Request struct {
	engine.Path
	Goal
	// Rate is in bytes a second. Nil means DefaultRate, and zero no limit.
	Rate    *int64 `json:"rate,omitempty"`
	Workers int    `json:"workers,omitempty"`
}

func goalOf(m meta.Migration) Goal {
	return Goal{m.Goal.To.Format, m.Goal.To.Backend, m.Goal.From, m.Goal.Rekey}
}

func pathOf(m meta.Migration) engine.Path {
	return engine.Path{Bucket: m.Bucket, Prefix: m.Scope.Prefix}
}

func checkRate(rate *int64) error {
	if rate != nil && *rate != 0 && *rate < 1<<10 {
		return refusal.Invalid.Errorf("the rate must be at least 1 KiB a second, or 0 for no limit")
	}
	return nil
}

// draft checks a request, and returns the record that it would have.
func (s *Service) draft(r meta.Reader, req Request) (m meta.Migration, err error) {
	to := meta.Placement{Format: req.Format, Backend: req.Backend}
	if req.Goal == (Goal{}) {
		to = s.engine.Placement()
	}
	if err := to.Format.Validate(); err != nil && to.Format != 0 {
		return m, refusal.Invalid.Errorf("%v", err)
	}
	for _, name := range []layout.BackendName{to.Backend, req.From} {
		if err == nil && name != "" {
			err = s.engine.CheckBackend(r, name)
		}
	}
	switch {
	case err != nil:
		return m, err
	case to == meta.Placement{} && !req.Rekey:
		return m, refusal.Invalid.Errorf("say where the objects of back end %q should go", req.From)
	case req.Rekey && to.Format != 0 && !to.Format.Encrypts():
		return m, refusal.Invalid.Errorf("format %d is not encrypted, so it has no key to change", to.Format)
	case req.Workers < 0 || req.Workers > maxWorkers:
		return m, refusal.Invalid.Errorf("the number of workers must be from 1 to %d", maxWorkers)
	}
	m = meta.Migration{
		State: meta.MigrationRunning, Bucket: req.Bucket, Pass: 1,
		Goal:    meta.MigrationGoal{To: to, From: req.From, Rekey: req.Rekey},
		Rate:    *cmp.Or(req.Rate, new(int64(DefaultRate))),
		Workers: cmp.Or(req.Workers, defaultWorkers),
	}
	if m.Scope, err = req.Scope(r); err != nil {
		return m, err
	}
	return m, checkRate(req.Rate)
}
