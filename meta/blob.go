package meta

import (
	"errors"

	"s3gateway/internal/layout"
)

// Blob is the record of immutable content, which versions share.
type Blob struct {
	// Refs counts the versions that have this content.
	Refs int64
	// Generation rises whenever the layout is swapped.
	Generation uint64
	Layout     layout.Layout
	Promise    Promise
	// Tried is a base against which a delta was found not to pay.
	Tried layout.BlobID
	// dependents counts the deltas against it, which keep it when Refs is zero.
	dependents int
	// migrations counts its MigrationVersion records, in any state.
	migrations int
}

func (b *Blob) fields(c *codec) {
	number(c, &b.Refs)
	number(c, &b.Generation)
	number(c, &b.migrations)
	b.Promise.fields(c)
	number(c, &b.Tried)
	number(c, &b.dependents)
	if layoutFields(&b.Layout, c); len(b.Layout.Segments) == 0 {
		c.fail("a blob has no segments")
	}
}

func layoutFields(l *layout.Layout, c *codec) {
	number(c, &l.ID)
	list(c, &l.Segments, segmentFields)
	if number(c, &l.Base); l.Base != 0 {
		number(c, &l.Rebuilds)
	}
}

func segmentFields(s *layout.Segment, c *codec) {
	number(c, &s.Format)
	text(c, &s.Pack.Backend)
	c.fixed(s.Pack.ID[:])
	number(c, &s.Offset)
	number(c, &s.Length)
	number(c, &s.Size)
	number(c, &s.Seed)
	if c.flag(&s.Indexed); s.Format.Encrypts() {
		c.sealed(&s.Key)
	}
}

func blobKey(id layout.BlobID) indexKey { return spaceBlob.key().number(uint64(id)) }

// Blob returns a blob that a version refers to.
func (r Reader) Blob(id layout.BlobID) (b Blob, err error) {
	err = r.require(blobKey(id), &b)
	return b, err
}

// FindBlob looks up a blob that may have been released since it was last seen.
func (r Reader) FindBlob(id layout.BlobID) (b Blob, found bool, err error) {
	found, err = r.get(blobKey(id), &b)
	return b, found, err
}

// CreateBlob stores a blob with one reference. Its segments must have been
// claimed, in this transaction or as parts.
func (t *Tx) CreateBlob(id layout.BlobID, l layout.Layout, p Promise) error {
	return errors.Join(p.check(l), t.put(blobKey(id), &Blob{Refs: 1, Layout: l, Promise: p}), t.addLayoutUsage(l, 1))
}

// RetainBlob adds a reference to a blob.
func (t *Tx) RetainBlob(id layout.BlobID) error {
	b, err := t.Blob(id)
	if err != nil {
		return err
	}
	b.Refs++
	return t.put(blobKey(id), &b)
}

// correctRefs never takes the last reference, and so never frees anything.
func (t *Tx) correctRefs(id layout.BlobID, by int64) (bool, error) {
	b, found, err := t.FindBlob(id)
	if b.Refs += by; err != nil || !found || b.Refs < 1 {
		return false, err
	}
	return true, t.put(blobKey(id), &b)
}

// ReleaseBlob takes a reference from a blob. With the last one it removes the
// blob and its migration versions, and queues their packs, whose bytes are freed
// once that is durable. A blob that deltas are based on stays until they are not.
func (t *Tx) ReleaseBlob(id layout.BlobID) error { return t.releaseBlob(id, MigrationUsage{}) }

// ForkBlob moves one reference from a blob to a new one, whose layout is newly
// written. If it was the last, the old blob's migration versions are superseded.
func (t *Tx) ForkBlob(old, id layout.BlobID, l layout.Layout) error {
	b, err := t.Blob(old)
	return errors.Join(err, t.claimLayout(l), t.CreateBlob(id, l, b.Promise), t.releaseBlob(old, MigrationUsage{Superseded: 1}))
}

// releaseBlob counts each kept migration version that goes as fate.
func (t *Tx) releaseBlob(id layout.BlobID, fate MigrationUsage) error {
	b, err := t.Blob(id)
	if err != nil {
		return err
	}
	if b.Refs--; b.Refs > 0 {
		return t.put(blobKey(id), &b)
	}
	if b.dependents > 0 {
		return errors.Join(t.put(blobKey(id), &b), t.Enqueue(OrphanQueue, orphanTask(id)))
	}
	return t.dropBlob(id, b, fate)
}

func (t *Tx) dropBlob(id layout.BlobID, b Blob, fate MigrationUsage) error {
	return errors.Join(t.writes.Delete(blobKey(id)), t.addLayoutUsage(b.Layout, -1), t.freeLayout(b.Layout),
		t.dropMigrationVersions(id, b, fate), t.undepend(id, b.Layout.Base))
}

// swap gives a blob another layout. The old one's segments stay claimed, for the
// caller to keep or free.
func (t *Tx) swap(id layout.BlobID, b Blob, l layout.Layout) error {
	old := b.Layout
	if l.Base != old.Base {
		return errors.New("refusing to swap in a layout with another base")
	}
	b.Layout, b.Generation = l, b.Generation+1
	return errors.Join(b.Promise.check(l), t.put(blobKey(id), &b), t.addLayoutUsage(old, -1), t.addLayoutUsage(l, 1))
}

// ReplaceLayout gives blob b, as read in this transaction, a newly written layout, and frees the old.
func (t *Tx) ReplaceLayout(id layout.BlobID, b Blob, l layout.Layout) error {
	return errors.Join(t.claimLayout(l), t.swap(id, b, l), t.freeLayout(b.Layout))
}

func (t *Tx) claimLayout(l layout.Layout) error {
	for _, s := range l.Segments {
		if err := t.ClaimSegment(s); err != nil {
			return err
		}
	}
	return nil
}

func (t *Tx) freeLayout(l layout.Layout) error {
	for i := range l.Segments {
		if err := t.freeSegment(&l.Segments[i]); err != nil {
			return err
		}
	}
	return nil
}
