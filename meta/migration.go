package meta

import (
	"fmt"
	"math"
	"strconv"
	"time"

	"s3gateway/internal/kv"
	"s3gateway/internal/layout"
)

// MigrationID numbers migrations from 1. It is a string in JSON.
type MigrationID uint64

func (id MigrationID) String() string { return strconv.FormatUint(uint64(id), 10) }

// MarshalText implements encoding.TextMarshaler.
func (id MigrationID) MarshalText() ([]byte, error) { return []byte(id.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (id *MigrationID) UnmarshalText(text []byte) error {
	n, err := strconv.ParseUint(string(text), 10, 64)
	if *id = MigrationID(n); err != nil || n == 0 {
		return fmt.Errorf("%q is not a migration id, which is a number from 1", text)
	}
	return nil
}

// MigrationState is where a migration stands. The words are stored.
type MigrationState string

// The states of a migration.
const (
	MigrationRunning     MigrationState = "running"
	MigrationPaused      MigrationState = "paused"
	MigrationCancelled   MigrationState = "cancelled"
	MigrationCompleted   MigrationState = "completed"
	MigrationRollingBack MigrationState = "rolling-back"
	MigrationRolledBack  MigrationState = "rolled-back"
	// MigrationPartlyRolledBack still keeps versions that could not be swapped back.
	MigrationPartlyRolledBack MigrationState = "partly-rolled-back"
)

// MigrationGoal says what a migration changes. A zero field changes nothing.
type MigrationGoal struct {
	To Placement
	// From limits it to blobs with bytes on this back end.
	From layout.BackendName
	// Rekey also rewrites what a master key other than the active one sealed.
	Rekey bool
}

// Migration is the record of a migration, and all that is needed to resume it.
type Migration struct {
	ID    MigrationID
	State MigrationState
	Scope Scope
	// Bucket is the name that Scope's bucket had.
	Bucket BucketName
	Goal   MigrationGoal
	// Rate is in bytes a second, or zero for no limit.
	Rate              int64
	Workers           int
	Started, Finished time.Time

	// Pass counts walks over the scope from 1, and Cursor is how far this one is.
	Pass   int
	Cursor Cursor
	// Total is what has been migrated plus what was left at the last count.
	Total Amount
	// Remaining and RemainingParts are what was not migrated at the end.
	Remaining, RemainingParts Amount

	Sweep Sweep
}

// Amount is a number of things and their bytes.
type Amount struct {
	Count int64 `json:"count"`
	Bytes int64 `json:"bytes"`
}

// Add counts one more thing.
func (a *Amount) Add(bytes int64) { a.Count, a.Bytes = a.Count+1, a.Bytes+bytes }

func (a *Amount) fields(c *codec) {
	number(c, &a.Count)
	number(c, &a.Bytes)
}

// Sweep is an operator's request to go through a migration's kept versions: to
// roll them back if it is in that state, and otherwise to clean them up.
type Sweep struct {
	// Through is the last position that it covers, or zero if there is no request.
	Through Seq
	After   Seq
	// Early ignores the grace period.
	Early bool
}

func (m *Migration) fields(c *codec) {
	number(c, &m.ID)
	text(c, &m.State)
	m.Scope.fields(c)
	text(c, &m.Bucket)
	m.Goal.To.fields(c)
	text(c, &m.Goal.From)
	c.flag(&m.Goal.Rekey)
	number(c, &m.Rate)
	number(c, &m.Workers)
	c.time(&m.Started)
	c.time(&m.Finished)
	number(c, &m.Pass)
	m.Cursor.fields(c)
	m.Total.fields(c)
	m.Remaining.fields(c)
	m.RemainingParts.fields(c)
	number(c, &m.Sweep.Through)
	number(c, &m.Sweep.After)
	c.flag(&m.Sweep.Early)
}

func (s space) migration(id MigrationID) indexKey { return s.key().number(uint64(id)) }

// Migration looks up a migration.
func (r Reader) Migration(id MigrationID) (m Migration, found bool, err error) {
	found, err = r.get(spaceMigration.migration(id), &m)
	return m, found, err
}

// Migrations returns every migration, oldest first.
func (r Reader) Migrations() ([]Migration, error) {
	all, _, err := firstRecords[Migration](r, spaceMigration.key(), nil, math.MaxInt)
	return all, err
}

// PutMigration stores a migration.
func (t *Tx) PutMigration(m Migration) error { return t.put(spaceMigration.migration(m.ID), &m) }

// MigrationUsage counts what a migration did.
type MigrationUsage struct {
	// Migrated counts swapped blobs, with the sizes of their content.
	Migrated Amount
	// StoredBefore and StoredAfter are the bytes of their old and new layouts.
	StoredBefore, StoredAfter int64
	// Kept counts migration versions that await cleanup, with their stored bytes.
	Kept                Amount
	Cleaned, RolledBack int64
	// Superseded counts those that went because their version changed its class.
	Superseded int64
	// Failures counts its notes of each kind.
	Failures [noteKinds]int64
}

func (u MigrationUsage) counters() kv.Counters {
	return append(kv.Counters{
		u.Migrated.Count, u.Migrated.Bytes, u.StoredBefore, u.StoredAfter, u.Kept.Count, u.Kept.Bytes, u.Cleaned, u.RolledBack, u.Superseded,
	}, u.Failures[:]...)
}

// MigrationUsage returns a migration's counters.
func (r Reader) MigrationUsage(id MigrationID) (MigrationUsage, error) {
	c, err := r.counters(spaceMigrationUsage.migration(id))
	u := MigrationUsage{
		Migrated: Amount{c.At(0), c.At(1)}, StoredBefore: c.At(2), StoredAfter: c.At(3),
		Kept: Amount{c.At(4), c.At(5)}, Cleaned: c.At(6), RolledBack: c.At(7), Superseded: c.At(8),
	}
	for kind := range u.Failures {
		u.Failures[kind] = c.At(9 + kind)
	}
	return u, err
}

func (t *Tx) addMigrationUsage(id MigrationID, delta MigrationUsage) error {
	return t.writes.Add(spaceMigrationUsage.migration(id), delta.counters())
}
