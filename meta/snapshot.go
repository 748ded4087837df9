package meta

import "time"

// SnapshotNumber counts a bucket's snapshots from 1, and is never reused.
type SnapshotNumber uint64

// Snapshot is the record of a published snapshot. It lists no versions: they are
// those whose spans reach across its number.
type Snapshot struct {
	Number    SnapshotNumber `json:"number"`
	Prefix    Key            `json:"prefix"`
	Published time.Time      `json:"published_at"`
	Author    UserID         `json:"author"`
	Note      string         `json:"note"`
}

func (s *Snapshot) fields(c *codec) {
	number(c, &s.Number)
	text(c, &s.Prefix)
	c.time(&s.Published)
	text(c, &s.Author)
	text(c, &s.Note)
}

// View returns the view of the snapshot.
func (s Snapshot) View() View { return View{Snapshot: s.Number, Prefix: s.Prefix} }

func snapshotKey(id BucketID, n SnapshotNumber) indexKey {
	return spaceSnapshot.bucket(id).number(^uint64(n))
}

// Snapshot looks up a snapshot.
func (r Reader) Snapshot(id BucketID, n SnapshotNumber) (s Snapshot, found bool, err error) {
	found, err = r.get(snapshotKey(id, n), &s)
	return s, found, err
}

// WalkSnapshots calls fn for a bucket's snapshots below a number, or with zero for
// all, newest first.
func (r Reader) WalkSnapshots(id BucketID, below SnapshotNumber, fn func(Snapshot) error) error {
	return scanRecords(r, spaceSnapshot.bucket(id), snapshotKey(id, below-1), func(_ []byte, s Snapshot) error { return fn(s) })
}

// PutSnapshot stores a snapshot.
func (t *Tx) PutSnapshot(id BucketID, s Snapshot) error { return t.put(snapshotKey(id, s.Number), &s) }

// DeleteSnapshot removes a snapshot's record.
func (t *Tx) DeleteSnapshot(id BucketID, n SnapshotNumber) error {
	return t.writes.Delete(snapshotKey(id, n))
}
