package meta

import (
	"bytes"
	"errors"
	"fmt"
	"time"
)

// SourceEntry is a version or delete marker as another server lists it.
type SourceEntry struct {
	Key      Key
	ID       VersionID
	Marker   bool
	Modified time.Time
	Size     int64
	ETag     ETag
	// Class is the source's name for its storage class.
	Class string
}

// print tells one null version from the next, which has the same id.
func (e *SourceEntry) print() string {
	if e.ID != NullVersion {
		return ""
	}
	return fmt.Sprint(e.Modified.UnixMilli(), e.Marker, e.Size, e.ETag)
}

// PendingEntry is on an import's stack: it has been listed, and is yet to be copied.
type PendingEntry struct {
	SourceEntry
	Place uint64
	// Late says that a newer entry of its key was imported before it was listed.
	Late bool
	// Strikes counts the steps in which the source failed to serve it.
	Strikes int
}

func (p *PendingEntry) fields(c *codec) {
	text(c, &p.Key)
	text(c, &p.ID)
	c.flag(&p.Marker)
	c.time(&p.Modified)
	number(c, &p.Size)
	text(c, &p.ETag)
	text(c, &p.Class)
	number(c, &p.Place)
	c.flag(&p.Late)
	number(c, &p.Strikes)
}

// pendingKey inverts the place, so that the top of the stack sorts first.
func pendingKey(id BucketID, place uint64) indexKey {
	return spaceImportStack.bucket(id).number(^place)
}

// PutPending stores an entry of a bucket's stack.
func (t *Tx) PutPending(id BucketID, p PendingEntry) error { return t.put(pendingKey(id, p.Place), &p) }

// DeletePending takes an entry off a bucket's stack.
func (t *Tx) DeletePending(id BucketID, place uint64) error {
	return t.writes.Delete(pendingKey(id, place))
}

// Pending returns up to limit entries from the top of an import's stack.
func (r Reader) Pending(m *Import, limit int) (entries []PendingEntry, err error) {
	err = r.scanRange(pendingKey(m.Bucket, m.Listing.Top), pendingKey(m.Bucket, m.Listing.Floor), func(key, value []byte) error {
		entries = append(entries, PendingEntry{})
		if err := decode(key, value, &entries[len(entries)-1]); err != nil || len(entries) < limit {
			return err
		}
		return ErrStop
	})
	return entries, err
}

// ImportReason is why something was not copied. The words are stored.
type ImportReason string

// The reasons.
const (
	ReasonCustomerKey ImportReason = "sse-c"
	ReasonArchived    ImportReason = "archived"
	ReasonDenied      ImportReason = "denied"
	ReasonVanished    ImportReason = "vanished"
	// ReasonCorrupt is content that does not match the source's own digest.
	ReasonCorrupt ImportReason = "corrupt"
	// ReasonUnreadable is what the source kept failing on, while it served others.
	ReasonUnreadable ImportReason = "unreadable"
	// ReasonConflict is what the destination's own state rules out.
	ReasonConflict    ImportReason = "conflict"
	ReasonUnsupported ImportReason = "unsupported"
	// ReasonUnlisted is a current object of which the source lists no version.
	ReasonUnlisted ImportReason = "unlisted"
)

// ImportFailure names something that a pass could not copy.
type ImportFailure struct {
	// Number counts the failures of a pass from 1.
	Number  int64        `json:"number"`
	Key     Key          `json:"key"`
	Version VersionID    `json:"version_id"`
	Reason  ImportReason `json:"reason"`
	Detail  string       `json:"detail"`
}

func (f *ImportFailure) fields(c *codec) {
	number(c, &f.Number)
	text(c, &f.Key)
	text(c, &f.Version)
	text(c, &f.Reason)
	text(c, &f.Detail)
}

func failuresKey(m *Import, pass int) indexKey {
	return spaceImportFailure.bucket(m.Bucket).number(uint64(m.ID)).number(uint64(pass))
}

// AddImportFailure lists and counts a failure of the present pass. The caller then
// stores the import.
func (t *Tx) AddImportFailure(m *Import, f ImportFailure) error {
	m.Pass.Failed++
	f.Number = m.Pass.Failed
	return t.put(failuresKey(m, m.Pass.Number).number(uint64(f.Number)), &f)
}

// ImportFailures returns up to limit failures of a pass after a number, and
// whether more follow.
func (r Reader) ImportFailures(m *Import, pass int, after int64, limit int) ([]ImportFailure, bool, error) {
	return firstRecords[ImportFailure](r, failuresKey(m, pass), failuresKey(m, pass).number(uint64(after)+1), limit)
}

// DropOldImportFailures removes up to limit failures of the passes before the
// present one, and returns how many.
func (t *Tx) DropOldImportFailures(m *Import, limit int) (int, error) {
	return t.deleteRange(failuresKey(m, 0), failuresKey(m, m.Pass.Number), limit)
}

func (t *Tx) deleteRange(from, end []byte, limit int) (n int, err error) {
	err = t.scanRange(from, end, func(key, _ []byte) error {
		if n == limit {
			return ErrStop
		}
		n++
		return t.writes.Delete(bytes.Clone(key))
	})
	return n, err
}

// ForgetImportedNames takes the keys that match out of what the imports into a
// bucket have listed and reported.
func (t *Tx) ForgetImportedNames(id BucketID, match func(Key) bool) error {
	all, err := t.Imports()
	for _, m := range all {
		if l := &m.Listing; m.Bucket == id && (l.Marker.Key != "" && match(l.Marker.Key) || l.Open != "" && match(l.Open)) {
			// Without its marker, the pass goes over the source again.
			l.Marker, l.Open, l.Covered = SourceMarker{}, "", false
			m.Orders++
			err = errors.Join(err, t.PutImport(m))
		}
	}
	return errors.Join(err,
		scanRecords(t.Reader, spaceImportStack.bucket(id), nil, func(_ []byte, p PendingEntry) error {
			if !match(p.Key) {
				return nil
			}
			return t.DeletePending(id, p.Place)
		}),
		scanRecords(t.Reader, spaceImportFailure.bucket(id), nil, func(key []byte, f ImportFailure) error {
			if f.Key == "" || !match(f.Key) {
				return nil
			}
			return t.put(bytes.Clone(key), &ImportFailure{Number: f.Number, Reason: f.Reason, Detail: "the key has been purged"})
		}))
}
