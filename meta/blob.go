package meta

import (
	"errors"

	"s3gateway/internal/layout"
)

// Blob is the record of immutable content, which versions share.
type Blob struct {
	// Refs counts the versions that have this content.
	Refs   int64
	Layout layout.Layout
}

func (b *Blob) fields(c *codec) {
	number(c, &b.Refs)
	layoutFields(&b.Layout, c)
}

func layoutFields(l *layout.Layout, c *codec) {
	number(c, &l.ID)
	if list(c, &l.Segments, segmentFields); len(l.Segments) == 0 {
		c.fail("a layout has no segments")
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
	c.flag(&s.Indexed)
}

func blobKey(id layout.BlobID) indexKey { return spaceBlob.key().number(uint64(id)) }

// Blob returns a blob that a version refers to.
func (r Reader) Blob(id layout.BlobID) (b Blob, err error) {
	err = r.require(blobKey(id), &b)
	return b, err
}

// CreateBlob stores a blob with one reference. Its segments must have been
// claimed, in this transaction or as parts.
func (t *Tx) CreateBlob(id layout.BlobID, l layout.Layout) error {
	return errors.Join(t.put(blobKey(id), &Blob{Refs: 1, Layout: l}), t.addLayoutUsage(l, 1))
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

// ReleaseBlob takes a reference from a blob. With the last one it removes the
// blob and queues its packs, whose bytes are freed once that is durable.
func (t *Tx) ReleaseBlob(id layout.BlobID) error {
	b, err := t.Blob(id)
	if err != nil {
		return err
	}
	if b.Refs--; b.Refs > 0 {
		return t.put(blobKey(id), &b)
	}
	return errors.Join(t.writes.Delete(blobKey(id)), t.addLayoutUsage(b.Layout, -1), t.freeLayout(b.Layout))
}

func (t *Tx) freeLayout(l layout.Layout) error {
	for i := range l.Segments {
		if err := t.freeSegment(&l.Segments[i]); err != nil {
			return err
		}
	}
	return nil
}
