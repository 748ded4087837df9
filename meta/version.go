package meta

import (
	"time"

	"s3gateway/internal/checksum"
	"s3gateway/internal/layout"
)

type (
	// Key is an object's key: any UTF-8, NUL included.
	Key string
	// ETag is an entity tag without its quotes.
	ETag string
	// VersionNumber counts a key's versions from 1. Delete markers have none.
	VersionNumber uint64
)

// Object names a key in a bucket.
type Object struct {
	Bucket BucketID
	Key    Key
}

// Summary is the part of a version that listings show. It comes first in the
// record, so that they need not decode the rest.
type Summary struct {
	Stamp
	// SourceID is the id that it had on the server it was imported from, and keeps.
	SourceID VersionID
	Number   VersionNumber
	// Marker says that this is a delete marker, which has no content.
	Marker   bool
	Modified time.Time
	Owner    UserID
	Class    StorageClass
	Identity
}

// Identity is what a client can know of some content without reading it.
type Identity struct {
	Size         int64
	ETag         ETag
	Checksum     checksum.Sum
	ChecksumType checksum.Type
	// PartCount is zero unless the content was uploaded in parts.
	PartCount int
}

// Version is what a client sees of one version or delete marker. It does not
// change when the storage of its blob does.
type Version struct {
	Summary
	Blob    layout.BlobID
	Headers []Header
	Tags    Tags
	Protection
	// Pinned makes rules and tiers pass it over.
	Pinned bool
	// Spans are the periods during which it was the key's newest entry.
	Spans []Span
	// Upload is the position of the multipart upload that made it, if one did.
	Upload Seq
	// Repeated is the last write that was skipped because it equalled this version.
	Repeated Repetition
}

// Header is a stored HTTP header, standard or user metadata. Name is lower case.
type Header struct{ Name, Value string }

// Span is a period from From up to To. To is zero while it lasts.
type Span struct {
	From, To time.Time
	// FromEpoch and ToEpoch are the bucket's epoch at those times. The snapshots
	// above the one and up to the other were published meanwhile.
	FromEpoch, ToEpoch SnapshotNumber
}

// LastSpan returns the last period during which it was current.
func (v *Version) LastSpan() Span {
	if len(v.Spans) == 0 {
		return Span{}
	}
	return v.Spans[len(v.Spans)-1]
}

// ID returns the version's id.
func (s Summary) ID() VersionID {
	switch {
	case s.Null():
		return NullVersion
	case s.Imported():
		return s.SourceID
	}
	return VersionID(s.uuid())
}

// Imported reports whether an import made it, and not a client.
func (s Summary) Imported() bool { return s.SourceID != "" }

// Null reports whether the version's id is NullVersion.
func (s Summary) Null() bool { return s.nonce == 0 }

func (s *Summary) fields(c *codec) {
	s.Stamp.fields(c)
	text(c, &s.SourceID)
	number(c, &s.Number)
	c.flag(&s.Marker)
	c.time(&s.Modified)
	text(c, &s.Owner)
	c.class(&s.Class)
	number(c, &s.Size)
	text(c, &s.ETag)
	c.checksum(&s.Checksum)
	number(c, &s.ChecksumType)
	number(c, &s.PartCount)
}

func (v *Version) fields(c *codec) {
	v.Summary.fields(c)
	number(c, &v.Blob)
	list(c, &v.Headers, (*Header).fields)
	v.Tags.fields(c)
	v.Protection.fields(c)
	c.flag(&v.Pinned)
	list(c, &v.Spans, (*Span).fields)
	number(c, &v.Upload)
	c.optional(1, v.Repeated.Seq != 0, func() { v.Repeated.fields(c) })
}

func (h *Header) fields(c *codec) {
	text(c, &h.Name)
	text(c, &h.Value)
}

func (s *Span) fields(c *codec) {
	c.time(&s.From)
	c.time(&s.To)
	number(c, &s.FromEpoch)
	number(c, &s.ToEpoch)
}

// Live returns an object's current version, unless it has none or that is a
// delete marker.
func (r Reader) Live(o Object) (v Version, found bool, err error) {
	found, err = r.get(spaceLive.object(o), &v)
	return v, found, err
}

// Newest returns an object's newest version or delete marker.
func (r Reader) Newest(o Object) (v Version, found bool, err error) {
	if found, err = r.get(spaceLive.object(o), &v); err != nil || found {
		return v, found, err
	}
	h, found, err := r.head(o)
	if err != nil || !found {
		return Version{}, false, err
	}
	err = r.require(versionKey(o, h.newest), &v)
	return v, true, err
}

// Version looks up a version or delete marker by id.
func (r Reader) Version(o Object, id VersionID) (v Version, found bool, err error) {
	if id != NullVersion {
		return r.findByID(o, id, func(seq Seq) (Version, bool, error) { return r.VersionAt(o, seq) })
	}
	seq, found, err := r.Position(o, id)
	if err != nil || !found {
		return Version{}, false, err
	}
	return r.VersionAt(o, seq)
}

// findByID looks up any id but null. One that another gateway issued carries a
// position too, which means nothing here, so a miss goes on to the imported ids.
func (r Reader) findByID(o Object, id VersionID, at func(Seq) (Version, bool, error)) (Version, bool, error) {
	if stamp, ok := parseStamp(string(id)); ok {
		if v, found, err := at(stamp.Seq); err != nil || found && v.ID() == id {
			return v, found, err
		}
	}
	known, found, err := r.importedID(o, id)
	if err != nil || !found {
		return Version{}, false, err
	}
	if v, found, err := at(known.seq); err != nil || found && v.ID() == id {
		return v, found, err
	}
	return Version{}, false, nil
}

// VersionAt looks up a version or delete marker by position.
func (r Reader) VersionAt(o Object, seq Seq) (v Version, found bool, err error) {
	found, err = r.get(versionKey(o, seq), &v)
	return v, found, err
}

// Position returns where a version id sorts among an object's versions, even
// if that version has been removed.
func (r Reader) Position(o Object, id VersionID) (Seq, bool, error) {
	if id != NullVersion {
		if known, found, err := r.importedID(o, id); err != nil || found {
			return known.seq, found, err
		}
		s, ok := parseStamp(string(id))
		return s.Seq, ok, nil
	}
	h, _, err := r.head(o)
	return h.null, h.null != 0, err
}
