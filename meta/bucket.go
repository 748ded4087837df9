package meta

import (
	"context"
	"errors"
	"math"
	"time"
)

type (
	// BucketName is a bucket's name in S3.
	BucketName string
	// BucketID keys a bucket's records. A bucket that is deleted and created
	// again gets a new one, and so inherits nothing.
	BucketID uint64
	// UserID names the owner of a bucket, version or upload.
	UserID string
)

// Versioning is a bucket's versioning state. The numbers are stored.
type Versioning uint8

// The versioning states. A bucket never returns to Unversioned.
const (
	Unversioned Versioning = iota
	VersioningEnabled
	VersioningSuspended
)

// Bucket is a bucket's record. Writes to objects read it and never write it.
type Bucket struct {
	ID         BucketID
	Name       BucketName
	Owner      UserID
	Created    time.Time
	Versioning Versioning
	Lock       LockSetting
	// Encrypts says that new versions get SSE-S3 unless they choose otherwise.
	Encrypts bool
	// BucketKey means nothing without KMS, but tools expect to read it back.
	BucketKey bool
	// SkipUnchanged says that a PUT which would change nothing makes no version.
	SkipUnchanged bool
	// Imported says that it may have other servers' version ids, and Importing that
	// its tiers wait for an import to end.
	Imported, Importing bool
	// Epoch is the number of the last snapshot that was published.
	Epoch     SnapshotNumber
	revisions revisions
}

func (b *Bucket) fields(c *codec) {
	number(c, &b.ID)
	text(c, &b.Name)
	text(c, &b.Owner)
	c.time(&b.Created)
	number(c, &b.Versioning)
	b.Lock.fields(c)
	c.flag(&b.Encrypts)
	c.flag(&b.BucketKey)
	c.flag(&b.SkipUnchanged)
	c.flag(&b.Imported)
	c.flag(&b.Importing)
	number(c, &b.Epoch)
	for s := range b.revisions.first {
		number(c, &b.revisions.first[s])
	}
	c.optional(1, b.revisions.later != "", func() { b.revisions.laterFields(c) })
}

// Object returns the index's name for a key of the bucket.
func (b Bucket) Object(key Key) Object { return Object{b.ID, key} }

func bucketKey(name BucketName) indexKey { return spaceBucket.key().text(string(name)) }

// Bucket looks up a bucket.
func (r Reader) Bucket(name BucketName) (b Bucket, found bool, err error) {
	found, err = r.get(bucketKey(name), &b)
	return b, found, err
}

// Bucket looks up a bucket without a snapshot.
func (x *Index) Bucket(ctx context.Context, name BucketName) (b Bucket, found bool, err error) {
	key := bucketKey(name)
	if err := x.checkNesting(); err != nil {
		return b, false, err
	}
	value, found, err := x.current().Get(ctx, key)
	if err != nil || !found {
		return b, false, err
	}
	err = decode(key, value, &b)
	return b, true, err
}

func (n *BucketName) fields(c *codec) { text(c, n) }

// BucketByID looks up the bucket that a record is in.
func (r Reader) BucketByID(id BucketID) (b Bucket, found bool, err error) {
	var name BucketName
	if found, err = r.get(spaceBucketName.bucket(id), &name); err != nil || !found {
		return b, false, err
	}
	return r.Bucket(name)
}

// AllBuckets returns every bucket, by name.
func (r Reader) AllBuckets() ([]Bucket, error) {
	all, _, err := r.Buckets(BucketFilter{}, math.MaxInt)
	return all, err
}

// BucketFilter selects buckets. Its zero value selects all.
type BucketFilter struct {
	Prefix, After BucketName
	Owner         UserID
}

// Buckets returns up to limit buckets by name, and whether more follow.
func (r Reader) Buckets(f BucketFilter, limit int) (buckets []Bucket, more bool, err error) {
	err = scanRecords(r, bucketKey(f.Prefix), bucketKey(f.After).text("\x00"), func(_ []byte, b Bucket) error {
		if f.Owner != "" && b.Owner != f.Owner {
			return nil
		}
		if more = len(buckets) == limit; more {
			return ErrStop
		}
		buckets = append(buckets, b)
		return nil
	})
	return buckets, more, err
}

// HasVersions reports whether a bucket has any version or delete marker.
func (r Reader) HasVersions(id BucketID) (has bool, err error) {
	err = r.scan(spaceHead.bucket(id), nil, func(_, _ []byte) error {
		has = true
		return ErrStop
	})
	return has, err
}

// CreateBucket gives b its id and stores it.
func (t *Tx) CreateBucket(b *Bucket) error {
	seq, err := t.nextSeq()
	if err != nil {
		return err
	}
	b.ID = BucketID(seq)
	return errors.Join(t.put(spaceBucketName.bucket(b.ID), &b.Name), t.UpdateBucket(*b))
}

// UpdateBucket stores a changed bucket.
func (t *Tx) UpdateBucket(b Bucket) error { return t.put(bucketKey(b.Name), &b) }

// DropBucket removes a bucket that has no versions. It may have any number of
// unfinished uploads and events, so these are queued for ReapDroppedBuckets.
func (t *Tx) DropBucket(b Bucket) error {
	return errors.Join(t.writes.Delete(bucketKey(b.Name)), t.writes.Delete(spaceBucketName.bucket(b.ID)), t.put(spaceDroppedBucket.bucket(b.ID), &b))
}

// HasDroppedBuckets reports whether ReapDroppedBuckets has work.
func (r Reader) HasDroppedBuckets() (bool, error) {
	dropped, _, err := firstRecords[Bucket](r, spaceDroppedBucket.key(), nil, 1)
	return len(dropped) > 0, err
}

// ReapDroppedBuckets does one small step of removing what deleted buckets left,
// and reports whether there was anything to do.
func (t *Tx) ReapDroppedBuckets() (worked bool, err error) {
	dropped, _, err := firstRecords[Bucket](t.Reader, spaceDroppedBucket.key(), nil, 1)
	if err != nil || len(dropped) == 0 {
		return false, err
	}
	id := dropped[0].ID
	page, err := t.ListUploads(id, ListOptions{Limit: 16})
	if err != nil {
		return false, err
	}
	for _, entry := range page.Entries {
		if err := t.RemoveUpload(Object{id, entry.Key}, entry.Record, nil); err != nil {
			return false, err
		}
	}
	if worked, err := t.reapEvents(id); err != nil || worked || page.Truncated {
		return true, err
	}
	if worked, err := t.reapImports(id); err != nil || worked {
		return true, err
	}
	return true, errors.Join(t.writes.Delete(spaceDroppedBucket.bucket(id)), t.deleteAll(spaceBucketUsage.bucket(id)), t.deleteAll(spaceSetting.bucket(id)))
}
