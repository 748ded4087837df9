package meta

import (
	"errors"
	"math"
	"time"

	"s3gateway/internal/layout"
)

// MigrationVersionState says what became of a replaced layout. The words are
// stored.
type MigrationVersionState string

// The states of a migration version. Only a kept one has a layout.
const (
	Kept       MigrationVersionState = "kept"
	Cleaned    MigrationVersionState = "cleaned"
	RolledBack MigrationVersionState = "rolled-back"
)

// ContentDigest is the XXH3-128 of a blob's content.
type ContentDigest [16]byte

// MigrationVersion is a layout that a migration replaced. It hangs off the blob,
// in a key space that nothing which serves S3 reads, and goes with the blob.
type MigrationVersion struct {
	Stamp
	Blob      layout.BlobID
	Migration MigrationID
	// Name is the version through which the migration came upon the blob.
	Name     VersionName
	From, To Placement
	State    MigrationVersionState
	// Completed is when it was replaced, and Ended when it stopped being kept.
	Completed, Ended time.Time
	Digest           ContentDigest
	Layout           layout.Layout
}

// ID returns an id that is drawn like a version's, and so is no version's.
func (v MigrationVersion) ID() VersionID { return VersionID(v.uuid()) }

func (v *MigrationVersion) fields(c *codec) {
	v.Stamp.fields(c)
	number(c, &v.Blob)
	number(c, &v.Migration)
	v.Name.fields(c)
	v.From.fields(c)
	v.To.fields(c)
	text(c, &v.State)
	c.time(&v.Completed)
	c.time(&v.Ended)
	c.fixed(v.Digest[:])
	layoutFields(&v.Layout, c)
}

func migrationVersionsKey(blob layout.BlobID) indexKey {
	return spaceMigrationVersion.key().number(uint64(blob))
}

func (v *MigrationVersion) key() indexKey { return migrationVersionsKey(v.Blob).number(uint64(v.Seq)) }

func (v *MigrationVersion) queueKey() indexKey {
	return spaceMigrationQueue.migration(v.Migration).number(uint64(v.Seq))
}

// queuedBlob is the value of a queue entry that leads to a blob.
type queuedBlob struct {
	blob layout.BlobID
	seq  Seq
}

func (q *queuedBlob) fields(c *codec) {
	number(c, &q.blob)
	number(c, &q.seq)
}

// MigrationVersions returns a blob's migration versions, oldest first.
func (r Reader) MigrationVersions(id layout.BlobID, b Blob) ([]MigrationVersion, error) {
	if b.migrations == 0 {
		return nil, nil
	}
	all, _, err := firstRecords[MigrationVersion](r, migrationVersionsKey(id), nil, math.MaxInt)
	return all, err
}

// WalkKept calls fn for a migration's kept versions after a position, in the
// order of their swaps, which is the order in which their grace periods end.
func (r Reader) WalkKept(id MigrationID, after Seq, fn func(MigrationVersion) error) error {
	from := spaceMigrationQueue.migration(id).number(uint64(after) + 1)
	return scanRecords(r, spaceMigrationQueue.migration(id), from, func(_ []byte, q queuedBlob) error {
		var v MigrationVersion
		if err := r.require(migrationVersionsKey(q.blob).number(uint64(q.seq)), &v); err != nil {
			return err
		}
		return fn(v)
	})
}

// SwapAndKeep gives blob b, as read in this transaction, a newly written layout,
// and keeps the old one as v, whose stamp, state and placements it fills in.
func (t *Tx) SwapAndKeep(b Blob, replacement layout.Layout, v MigrationVersion) (err error) {
	if v.Stamp, err = t.newStamp(); err != nil {
		return err
	}
	v.State, v.Layout, v.From, v.To = Kept, b.Layout, PlacementOf(b.Layout), PlacementOf(replacement)
	b.migrations++
	return errors.Join(
		t.claimLayout(replacement),
		t.swap(v.Blob, b, replacement),
		t.put(v.key(), &v),
		t.put(v.queueKey(), &queuedBlob{v.Blob, v.Seq}),
		t.addMigrationUsage(v.Migration, MigrationUsage{
			Migrated:     Amount{1, replacement.Size()},
			StoredBefore: v.Layout.StoredSize(),
			StoredAfter:  replacement.StoredSize(),
			Kept:         Amount{1, v.Layout.StoredSize()},
		}))
}

// SwapBack makes a kept version the layout of b again, and frees the present one.
func (t *Tx) SwapBack(b Blob, v MigrationVersion, now time.Time) error {
	return errors.Join(t.swap(v.Blob, b, v.Layout), t.freeLayout(b.Layout), t.end(v, RolledBack, now, MigrationUsage{RolledBack: 1}))
}

// CleanMigrationVersion frees a kept version's layout, and leaves its record.
func (t *Tx) CleanMigrationVersion(v MigrationVersion, now time.Time) error {
	return errors.Join(t.freeKept(&v), t.end(v, Cleaned, now, MigrationUsage{Cleaned: 1}))
}

func (t *Tx) end(v MigrationVersion, state MigrationVersionState, now time.Time, delta MigrationUsage) error {
	err := t.stopKeeping(&v, delta)
	v.State, v.Ended, v.Layout = state, now, layout.Layout{ID: v.Layout.ID}
	return errors.Join(err, t.put(v.key(), &v))
}

func (t *Tx) stopKeeping(v *MigrationVersion, delta MigrationUsage) error {
	delta.Kept = Amount{-1, -v.Layout.StoredSize()}
	return errors.Join(
		t.writes.Delete(v.queueKey()),
		t.addMigrationUsage(v.Migration, delta),
		t.dropNote(v.Migration, RollbackFailed, v.Blob),
		t.dropNote(v.Migration, CleanupFailed, v.Blob))
}

func (t *Tx) dropMigrationVersions(id layout.BlobID, b Blob, fate MigrationUsage) error {
	versions, err := t.MigrationVersions(id, b)
	for _, v := range versions {
		if v.State == Kept {
			err = errors.Join(err, t.freeKept(&v), t.stopKeeping(&v, fate))
		}
		err = errors.Join(err, t.writes.Delete(v.key()))
	}
	return err
}
