package meta

import (
	"errors"
	"time"

	"s3gateway/internal/checksum"
	"s3gateway/internal/layout"
)

// PartNumber is the number that a client gave a part.
type PartNumber uint32

// MaxPartNumber is S3's highest part number.
const MaxPartNumber = 10000

// Upload is an unfinished multipart upload.
type Upload struct {
	Stamp
	Initiated time.Time
	// Owner will own the version, and may not be the Initiator.
	Owner, Initiator UserID
	// Chosen is the headers by which policies judge its later requests.
	Chosen []Header
	// Match and NoneMatch are the conditions of its first request, where minio-go puts them.
	Match, NoneMatch []ETag
	Attributes
	// Algorithm is the checksum that the client asked for, or checksum.None.
	Algorithm    checksum.Algorithm
	ChecksumType checksum.Type
	// due is when a rule aborts it, or zero.
	due time.Time
}

// ID returns the upload's id.
func (u Upload) ID() UploadID { return UploadID(u.uuid()) }

// Blob returns the id of the blob that the upload will become. It is known from
// the start, so that parts can say in their packs whose they are.
func (u Upload) Blob() layout.BlobID { return layout.BlobID(u.Seq) }

func (u *Upload) fields(c *codec) {
	u.Stamp.fields(c)
	c.time(&u.Initiated)
	text(c, &u.Owner)
	text(c, &u.Initiator)
	list(c, &u.Chosen, (*Header).fields)
	list(c, &u.Match, (*ETag).fields)
	list(c, &u.NoneMatch, (*ETag).fields)
	u.Attributes.fields(c)
	c.time(&u.due)
	c.algorithm(&u.Algorithm)
	number(c, &u.ChecksumType)
}

func (t *ETag) fields(c *codec) { text(c, t) }

// Part is an uploaded part.
type Part struct {
	Number   PartNumber
	Modified time.Time
	ETag     ETag
	// Checksum is in the algorithm that the object will have.
	Checksum checksum.Sum
	// Declared is the checksum that the client knows the part by, if any.
	Declared checksum.Sum
	Segment  layout.Segment
	// Salt is set if the part is under a customer's key.
	Salt Salt
}

func (p *Part) fields(c *codec) {
	number(c, &p.Number)
	c.time(&p.Modified)
	text(c, &p.ETag)
	c.checksum(&p.Checksum)
	c.checksum(&p.Declared)
	segmentFields(&p.Segment, c)
	c.fixed(p.Salt[:])
}

func uploadKey(o Object, seq Seq) indexKey { return spaceUpload.object(o).number(uint64(seq)) }
func partsKey(u Upload) indexKey           { return spacePart.key().number(uint64(u.Seq)) }
func partKey(u Upload, n PartNumber) indexKey {
	return partsKey(u).number(uint64(n))
}

// Upload looks up an unfinished upload.
func (r Reader) Upload(o Object, id UploadID) (u Upload, found bool, err error) {
	stamp, ok := parseStamp(string(id))
	if !ok {
		return Upload{}, false, nil
	}
	found, err = r.get(uploadKey(o, stamp.Seq), &u)
	return u, found && u.Stamp == stamp, err
}

// UploadAt looks up an unfinished upload by position.
func (r Reader) UploadAt(o Object, seq Seq) (u Upload, found bool, err error) {
	found, err = r.get(uploadKey(o, seq), &u)
	return u, found, err
}

// ScheduleUpload queues an upload to be looked at again at a time, or with zero never.
func (t *Tx) ScheduleUpload(o Object, u *Upload, due time.Time) error {
	if due.Equal(u.due) {
		return nil
	}
	err := t.reschedule(DueQueue, Task{u.due, o, u.Seq}, due)
	u.due = due
	return errors.Join(err, t.put(uploadKey(o, u.Seq), u))
}

// Parts returns up to limit parts after a number, and whether more follow.
func (r Reader) Parts(u Upload, after PartNumber, limit int) ([]Part, bool, error) {
	return firstRecords[Part](r, partsKey(u), partsKey(u).number(uint64(after)+1), limit)
}

// CreateUpload gives u its stamp and stores it.
func (t *Tx) CreateUpload(o Object, u *Upload) (err error) {
	if u.Stamp, err = t.newStamp(); err != nil {
		return err
	}
	return errors.Join(t.put(uploadKey(o, u.Seq), u), t.addUsage(o.Bucket, "", BucketUsage{Uploads: 1}))
}

// PutPart stores a newly written part, and frees the one that it replaces.
func (t *Tx) PutPart(o Object, u Upload, p Part) error {
	var old Part
	replaces, err := t.get(partKey(u, p.Number), &old)
	if err == nil && replaces {
		err = t.freeSegment(&old.Segment)
	}
	return errors.Join(err,
		t.put(partKey(u, p.Number), &p),
		t.ClaimSegment(p.Segment),
		t.addUsage(o.Bucket, "", BucketUsage{UploadBytes: p.Segment.Size - old.Segment.Size}))
}

// RemoveUpload removes an upload and its parts. It frees their bytes, except
// for the kept parts, whose segments the caller makes into a blob.
func (t *Tx) RemoveUpload(o Object, u Upload, kept map[PartNumber]bool) error {
	parts, _, err := t.Parts(u, 0, MaxPartNumber)
	if err != nil {
		return err
	}
	usage := BucketUsage{Uploads: -1}
	for _, p := range parts {
		usage.UploadBytes -= p.Segment.Size
		err := t.writes.Delete(partKey(u, p.Number))
		if err == nil && !kept[p.Number] {
			err = t.freeSegment(&p.Segment)
		}
		if err != nil {
			return err
		}
	}
	return errors.Join(t.writes.Delete(uploadKey(o, u.Seq)), t.reschedule(DueQueue, Task{u.due, o, u.Seq}, time.Time{}), t.addUsage(o.Bucket, "", usage))
}
