package migration

import (
	"context"
	"fmt"
	"strings"
	"time"

	"s3gateway/internal/engine"
	"s3gateway/internal/layout"
	"s3gateway/meta"
)

// listedFailures bounds the failures in a Status. The log has them all.
const listedFailures = 1000

// Status says how far a migration is.
type Status struct {
	ID    meta.MigrationID    `json:"id"`
	State meta.MigrationState `json:"state"`
	// Sweeping says that it is rolling back, or cleaning up on request.
	Sweeping bool `json:"sweeping"`
	engine.Path
	Goal
	Rate     int64     `json:"rate"`
	Started  time.Time `json:"started_at"`
	Finished time.Time `json:"finished_at,omitzero"`

	// Total and Migrated count blobs and their content. CopyingBytes have been
	// copied on top of that, and are not swapped in yet.
	Total        meta.Amount `json:"total"`
	Migrated     meta.Amount `json:"migrated"`
	CopyingBytes int64       `json:"copying_bytes"`
	StoredBefore int64       `json:"stored_bytes_before"`
	StoredAfter  int64       `json:"stored_bytes_after"`
	// Remaining was written the old way too late to be caught up with, and
	// RemainingParts belongs to unfinished uploads.
	Remaining      meta.Amount `json:"remaining"`
	RemainingParts meta.Amount `json:"remaining_parts"`

	// Kept counts the migration versions that await cleanup, and their stored bytes.
	Kept       meta.Amount `json:"kept"`
	Cleaned    int64       `json:"cleaned"`
	RolledBack int64       `json:"rolled_back"`
	// PacksToErase counts the packs that still have plain bytes of copies that were freed.
	PacksToErase int `json:"packs_to_erase"`
	// Transitioned counts blobs that a rollback skips, as their class changed since.
	Transitioned int64 `json:"transitioned"`
	// RollbackUntil is when the first grace period ends.
	RollbackUntil time.Time `json:"rollback_until,omitzero"`

	Failed Failed `json:"failed"`
	// Failures and RollbackUntil are left out of a list of migrations.
	Failures []Failure `json:"failures"`
	// LastError is why the last step failed. It is tried again.
	LastError string   `json:"last_error,omitempty"`
	Warnings  []string `json:"warnings"`
}

// Failed counts the blobs that each step had to leave alone.
type Failed struct {
	Copy     int64 `json:"copy"`
	Rollback int64 `json:"rollback"`
	Cleanup  int64 `json:"cleanup"`
}

// Failure names a version that a step had to leave alone.
type Failure struct {
	Step string `json:"step"`
	meta.VersionName
	Reason string `json:"reason"`
}

func failuresOf(notes []meta.Note) (failures []Failure) {
	for _, n := range notes {
		failures = append(failures, Failure{n.Kind.String(), n.Name, n.Reason})
	}
	return failures
}

// Status returns one migration's status.
func (s *Service) Status(ctx context.Context, id meta.MigrationID) (Status, error) {
	return engine.View(ctx, s.engine, func(r meta.Reader) (status Status, err error) {
		m, err := find(r, id)
		if err != nil {
			return status, err
		}
		if status, err = s.status(r, m); err != nil {
			return status, err
		}
		notes, err := r.Notes(id, listedFailures)
		if status.Failures = failuresOf(notes); err != nil || status.Kept.Count == 0 {
			return status, err
		}
		err = r.WalkKept(id, m.Sweep.After, func(v meta.MigrationVersion) error {
			status.RollbackUntil = v.Completed.Add(s.grace())
			return meta.ErrStop
		})
		return status, err
	})
}

// List returns the status of every migration, oldest first.
func (s *Service) List(ctx context.Context) ([]Status, error) {
	return engine.View(ctx, s.engine, func(r meta.Reader) ([]Status, error) {
		all, err := r.Migrations()
		statuses := make([]Status, len(all))
		for i := 0; i < len(all) && err == nil; i++ {
			statuses[i], err = s.status(r, all[i])
		}
		return statuses, err
	})
}

func (s *Service) status(r meta.Reader, m meta.Migration) (Status, error) {
	u, err := r.MigrationUsage(m.ID)
	status := Status{
		ID: m.ID, State: m.State, Sweeping: m.Sweep.Through != 0,
		Path: pathOf(m), Goal: goalOf(m), Rate: m.Rate, Started: m.Started, Finished: m.Finished,
		// Clients may have added to what was counted. What could not be read was to be migrated too.
		Total:    meta.Amount{Count: max(m.Total.Count, u.Migrated.Count+u.Failures[meta.CopyFailed]), Bytes: max(m.Total.Bytes, u.Migrated.Bytes)},
		Migrated: u.Migrated, StoredBefore: u.StoredBefore, StoredAfter: u.StoredAfter,
		Remaining: m.Remaining, RemainingParts: m.RemainingParts,
		Kept: u.Kept, Cleaned: u.Cleaned, RolledBack: u.RolledBack, Transitioned: u.Superseded,
		Failed: Failed{u.Failures[meta.CopyFailed], u.Failures[meta.RollbackFailed], u.Failures[meta.CleanupFailed]},
	}
	if err != nil {
		return status, err
	}
	toErase, err := r.PacksToErase(m.ID, layout.Pack{}, countedPacks)
	status.PacksToErase = len(toErase)
	if unfinished(m) || m.State == meta.MigrationCompleted {
		status.Warnings = s.targetWarnings(m)
	}
	if status.Failed.Copy > 0 {
		status.Warnings = append(status.Warnings, "what could not be read is damaged, and stays as it was: "+damageAdvice)
	}
	if status.Sweeping || m.State == meta.MigrationRunning {
		s.withActivity(m.ID, func(a *activity) { status.CopyingBytes, status.LastError = a.copied.Load(), a.lastError })
		if err == nil && s.engine.Shared() {
			status.LastError, err = failureOnAnyGateway(r, m.ID)
		}
	}
	return status, err
}

func failureOnAnyGateway(r meta.Reader, id meta.MigrationID) (string, error) {
	members, err := r.Members()
	for _, member := range members {
		for _, failure := range member.Failures {
			if reason, ok := strings.CutPrefix(failure, fmt.Sprintf("migration %v: ", id)); ok {
				return reason, nil
			}
		}
	}
	return "", err
}
