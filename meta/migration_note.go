package meta

import (
	"errors"

	"s3gateway/internal/layout"
)

// NoteKind is the step at which a migration left a blob alone. The numbers are
// stored.
type NoteKind uint8

// The kinds of note.
const (
	CopyFailed NoteKind = iota
	RollbackFailed
	CleanupFailed
	noteKinds
)

func (k NoteKind) String() string { return [noteKinds]string{"copy", "rollback", "cleanup"}[k] }

// VersionName identifies a version to an operator.
type VersionName struct {
	Bucket  BucketName `json:"bucket"`
	Key     Key        `json:"key"`
	Version VersionID  `json:"version_id"`
}

func (n *VersionName) fields(c *codec) {
	text(c, &n.Bucket)
	text(c, &n.Key)
	text(c, &n.Version)
}

// Note says why a migration left a blob alone.
type Note struct {
	Kind   NoteKind
	Name   VersionName
	Reason string
}

func (n *Note) fields(c *codec) {
	if number(c, &n.Kind); n.Kind >= noteKinds {
		c.fail("unknown kind of note")
	}
	n.Name.fields(c)
	text(c, &n.Reason)
}

func noteKey(id MigrationID, kind NoteKind, blob layout.BlobID) indexKey {
	return append(spaceMigrationNote.migration(id), byte(kind)).number(uint64(blob))
}

// HasNote reports whether a migration has a note of a kind on a blob.
func (r Reader) HasNote(id MigrationID, kind NoteKind, blob layout.BlobID) (bool, error) {
	return r.get(noteKey(id, kind, blob), new(Note))
}

// Notes returns up to limit of a migration's notes.
func (r Reader) Notes(id MigrationID, limit int) ([]Note, error) {
	notes, _, err := firstRecords[Note](r, spaceMigrationNote.migration(id), nil, limit)
	return notes, err
}

// PutNote stores a note, in place of any of its kind on that blob.
func (t *Tx) PutNote(id MigrationID, blob layout.BlobID, n Note) error {
	var delta MigrationUsage
	delta.Failures[n.Kind] = 1
	return errors.Join(t.dropNote(id, n.Kind, blob), t.put(noteKey(id, n.Kind, blob), &n), t.addMigrationUsage(id, delta))
}

func (t *Tx) dropNote(id MigrationID, kind NoteKind, blob layout.BlobID) error {
	if found, err := t.HasNote(id, kind, blob); err != nil || !found {
		return err
	}
	var delta MigrationUsage
	delta.Failures[kind] = -1
	return errors.Join(t.writes.Delete(noteKey(id, kind, blob)), t.addMigrationUsage(id, delta))
}
