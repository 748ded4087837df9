package engine

import (
	"context"
	"errors"
	"io"

	"s3gateway/blob"
	"s3gateway/internal/layout"
	"s3gateway/meta"
)

// importSource is the source of the events that imports cause.
const importSource meta.Source = "import"

// Cargo is an imported version whose content is durable, and which the index does
// not refer to yet. The caller fills in what it has learnt of the content, and
// closes the Cargo once it has been committed or given up.
type Cargo struct {
	Identity meta.Identity
	Parts    meta.Manifest

	attributes meta.Attributes
	layout     layout.Layout
	holds      []*blob.Hold
}

// StoreCargo writes the next size bytes of content. They may be more than a PUT
// takes, as other servers have other limits.
func (e *Engine) StoreCargo(ctx context.Context, bucket meta.Bucket, a meta.Attributes, content io.Reader, size int64) (*Cargo, error) {
	seq, err := e.index.NextSeq(ctx)
	if err != nil {
		return nil, err
	}
	if bucket.Encrypts {
		a.Secrecy.Encryption = meta.ServerKey
	}
	c := &Cargo{attributes: a, layout: layout.Layout{ID: layout.ID(seq)}}
	for left := size; left > 0 || len(c.holds) == 0; {
		n := min(left, rewriteSegmentSize)
		origin := blob.Origin{Blob: layout.BlobID(seq), Layout: c.layout.ID, Position: uint32(len(c.holds))}
		segment, hold, err := e.blobs.Write(ctx, io.LimitReader(content, n), blob.WriteOptions{Target: e.targetFor(a), Origin: origin, Size: n})
		if err != nil {
			c.Close()
			return nil, err
		}
		c.layout.Segments, c.holds, left = append(c.layout.Segments, segment), append(c.holds, hold), left-n
	}
	return c, nil
}

// Close lets go of the content. It does nothing on a nil Cargo.
func (c *Cargo) Close() {
	if c != nil {
		for _, hold := range c.holds {
			hold.Release()
		}
	}
}

// ImportConflict is why the destination cannot take an entry. Nothing was changed.
type ImportConflict struct{ Detail string }

func (c *ImportConflict) Error() string { return c.Detail }

// Importer adds the entries of another server's bucket within one transaction.
// Each key's must come oldest first.
type Importer struct {
	*bucketTx
	from string
	last *keyTx
}

// Importer starts importing in a transaction. from names the source in events.
func (e *Engine) Importer(tx *meta.Tx, bucket meta.Bucket, by meta.Actor, from string) (*Importer, error) {
	by.Source = importSource
	b, err := e.inBucket(tx, bucket, by)
	return &Importer{bucketTx: b, from: from}, err
}

// keyFor opens a key, unless it is the one that was opened last.
func (i *Importer) keyFor(key meta.Key) (*keyTx, error) {
	if i.last != nil && i.last.key == key {
		return i.last, nil
	}
	k, err := i.open(key)
	if err != nil {
		return nil, err
	}
	i.last = k
	return k, nil
}

// admit opens an entry's key, and refuses an entry that has no place there.
func (i *Importer) admit(p meta.PendingEntry) (k *keyTx, a meta.Admission, err error) {
	k, err = i.keyFor(p.Key)
	if err != nil {
		return nil, a, err
	}
	if a, err = k.Admission(p.SourceEntry); err != nil || a.Standing == meta.Taken {
		return k, a, err
	}
	switch newest, found := k.Newest(); {
	case a.Buried && a.Fits:
	case found && !newest.Imported():
		err = writtenHere()
	case a.Standing == meta.Awaited && !a.Fits, p.Late:
		err = &ImportConflict{"newer versions of the key were imported before the source listed this one"}
	}
	return k, a, err
}

// writtenHere is the conflict of a key whose newest entry a client wrote.
func writtenHere() error {
	return &ImportConflict{"the key has been written or deleted here, and that is kept"}
}

// Add commits a delete marker, or a version with its cargo. It reports false for
// one that has been imported before. A refusal is an *ImportConflict.
func (i *Importer) Add(p meta.PendingEntry, c *Cargo) (added bool, err error) {
	k, a, err := i.admit(p)
	if err != nil || a.Standing == meta.Taken {
		return false, err
	}
	v, event := meta.Version{Summary: meta.Summary{Marker: true}}, meta.Event{Action: meta.Deleted, Detail: "from " + i.from}
	if !p.Marker {
		v, event.Action = meta.NewVersion(c.Identity, layout.BlobID(c.layout.ID), c.attributes), meta.Created
		if newest, found := k.Newest(); found && !newest.Marker {
			event.Action = meta.Updated
		}
	}
	v.Owner, v.SourceID = i.bucket.Owner, p.ID
	if err := k.checkImport(&v); err != nil {
		return false, err
	}
	// The source's versioning may have been enabled since its settings were copied.
	if i.bucket.Versioning == meta.Unversioned && (v.Marker || p.ID != meta.NullVersion) {
		i.bucket.Versioning = meta.VersioningEnabled
		err = errors.Join(i.UpdateBucket(i.bucket), rescan(i.Tx, i.bucket))
	}
	if !v.Marker {
		for _, segment := range c.layout.Segments {
			err = errors.Join(err, k.ClaimSegment(segment))
		}
		err = errors.Join(err, k.CreateBlob(v.Blob, c.layout, meta.Promise{Encryption: v.Secrecy.Encryption}))
	}
	if err := errors.Join(err, k.commit(&v, &a)); err != nil {
		return false, err
	}
	if v.PartCount > 0 {
		err = k.PutManifest(v, c.Parts)
	}
	if versions, _ := k.Count(); versions > 1 {
		err = errors.Join(err, k.queuePacking(&v))
	}
	if a.Buried {
		// Only a look at the whole history shows what rules do to it.
		k.filing.Due = sooner(k.filing.Due, k.now)
	}
	return true, errors.Join(err, k.record(&v, event), k.finish())
}

// checkImport refuses to drop a lock, and to replace any null version but an
// imported one that nothing holds.
func (k *keyTx) checkImport(v *meta.Version) error {
	if err := checkLockable(k.bucket, v.Lock); err != nil {
		return &ImportConflict{"the version has Object Lock, and " + err.Error()}
	}
	if v.SourceID != meta.NullVersion {
		return nil
	}
	old, found, err := k.Find(meta.NullVersion)
	switch {
	case err != nil || !found:
		return err
	case !old.Imported():
		return writtenHere()
	case old.Pinned:
		return &ImportConflict{"it would replace the null version, which is pinned"}
	}
	if err := checkRemoval(k.rules, &old, false); err != nil {
		return &ImportConflict{"it would replace the null version, and " + err.Error()}
	}
	return nil
}

// CheckImport returns the conflict that Add would meet now, as far as that can be
// told without the content.
func (e *Engine) CheckImport(ctx context.Context, bucket meta.Bucket, p meta.PendingEntry) error {
	_, err := update(ctx, e, bucket, func(tx *meta.Tx, bucket meta.Bucket) (a meta.Admission, err error) {
		i, err := e.Importer(tx, bucket, meta.Actor{}, "")
		if err == nil {
			_, a, err = i.admit(p)
		}
		return a, err
	})
	return err
}

// Await keeps a place for an entry that was not added, so that a later pass can put
// it in order. It does nothing for one that has its place, or can have none.
func (i *Importer) Await(p meta.PendingEntry, why meta.ImportReason) error {
	k, a, err := i.admit(p)
	if _, placeless := errors.AsType[*ImportConflict](err); placeless {
		return nil
	}
	if err != nil || a.Standing != meta.Unseen {
		return err
	}
	event := meta.Event{Action: meta.NotImported, Version: p.ID, Actor: i.actor, Detail: "from " + i.from + ": " + string(why)}
	return errors.Join(k.Reserve(a, k.now), k.Record(event, k.now), k.finish())
}

// SetImporting makes a bucket's tiers wait, or lets them apply again.
func SetImporting(tx *meta.Tx, b meta.Bucket, importing bool) error {
	if b.Importing == importing {
		return nil
	}
	b.Imported, b.Importing = true, importing
	return errors.Join(tx.UpdateBucket(b), rescan(tx, b))
}
