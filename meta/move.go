package meta

import (
	"errors"
	"slices"

	"s3gateway/internal/layout"
)

// SegmentPlace is where a pack says that one of a blob's segments is.
type SegmentPlace struct {
	Blob layout.BlobID
	// Position is the part number, if the blob is still an upload.
	Position uint32
	Pack     layout.Pack
	Offset   int64
}

// segmentOwner is the record that refers to a segment, and that segment within it.
type segmentOwner struct {
	key     indexKey
	record  record
	segment *layout.Segment
}

func (r Reader) findOwner(at SegmentPlace) (owner segmentOwner, err error) {
	within := func(key indexKey, rec record, segments []layout.Segment) {
		if i := slices.IndexFunc(segments, func(s layout.Segment) bool { return s.Pack == at.Pack && s.Offset == at.Offset }); i >= 0 {
			owner = segmentOwner{key, rec, &segments[i]}
		}
	}
	b, found, err := r.FindBlob(at.Blob)
	if err != nil {
		return owner, err
	}
	if !found {
		var p Part
		key := partKey(Upload{Stamp: Stamp{Seq: Seq(at.Blob)}}, PartNumber(at.Position))
		if _, err = r.get(key, &p); p.Segment.Pack == at.Pack && p.Segment.Offset == at.Offset {
			owner = segmentOwner{key, &p, &p.Segment}
		}
		return owner, err
	}
	within(blobKey(at.Blob), &b, b.Layout.Segments)
	versions, err := r.MigrationVersions(at.Blob, b)
	for i := range versions {
		within(versions[i].key(), &versions[i], versions[i].Layout.Segments)
	}
	return owner, err
}

// LiveSegment returns the segment at a place, if a blob, a migration version or
// an uploaded part refers to it.
func (r Reader) LiveSegment(at SegmentPlace) (s layout.Segment, live bool, err error) {
	owner, err := r.findOwner(at)
	if err != nil || owner.segment == nil {
		return s, false, err
	}
	return *owner.segment, true, nil
}

// MoveSegment points whatever refers to a segment at a copy of its bytes. Nothing
// else changes, not even the blob's generation. It does nothing if the segment
// has died meanwhile.
func (t *Tx) MoveSegment(at SegmentPlace, to layout.Segment) error {
	owner, err := t.findOwner(at)
	if err != nil || owner.segment == nil {
		return err
	}
	old := *owner.segment
	*owner.segment = to
	return errors.Join(t.put(owner.key, owner.record), t.ClaimSegment(to), t.freeSegment(&old))
}

// WalkSparsePacks calls fn for each closed pack that has both live and dead bytes.
func (r Reader) WalkSparsePacks(fn func(layout.Pack, Space) error) error {
	return scanRecords(r, spaceSparsePack.key(), nil, func(key []byte, s Space) error {
		p, err := parsePack(key)
		if err != nil {
			return err
		}
		return fn(p, s)
	})
}

func (s *Space) fields(c *codec) {
	number(c, &s.Live)
	number(c, &s.Dead)
}

// WalkSegments calls fn for every live segment: of blobs, migration versions and uploaded parts.
func (r Reader) WalkSegments(fn func(layout.BlobID, layout.Segment)) error {
	each := func(key []byte, segments ...layout.Segment) error {
		id, err := parseNumber(key)
		for _, s := range segments {
			fn(layout.BlobID(id), s)
		}
		return err
	}
	return errors.Join(
		scanRecords(r, spaceBlob.key(), nil, func(key []byte, b Blob) error { return each(key, b.Layout.Segments...) }),
		scanRecords(r, spaceMigrationVersion.key(), nil, func(key []byte, v MigrationVersion) error { return each(key, v.Layout.Segments...) }),
		scanRecords(r, spacePart.key(), nil, func(key []byte, p Part) error { return each(key, p.Segment) }))
}
