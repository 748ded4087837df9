package engine

import (
	"s3gateway/meta"
)

// Destination says where a new version goes, and on what conditions.
type Destination struct {
	Bucket meta.Bucket
	Key    meta.Key
	// Owner is who writes it.
	Owner      meta.UserID
	Conditions Conditions
}

// commit makes v the newest entry of a key. Every version and delete marker
// comes into being here. The caller has given v's blob a reference for it.
func (e *Engine) commit(tx *meta.Tx, bucket meta.Bucket, h *meta.History, v *meta.Version) error {
	if bucket.Versioning == meta.VersioningEnabled {
		return h.Append(v, false, e.opts.Now())
	}
	old, replaces, err := h.Find(meta.NullVersion)
	if err != nil {
		return err
	}
	// Append comes first, or the version under the old null one would be
	// recorded as current for an instant.
	if err := h.Append(v, true, e.opts.Now()); err != nil || !replaces {
		return err
	}
	return e.release(tx, h, old)
}

// commitVersion is commit for a version with content, if dst's conditions hold.
func (e *Engine) commitVersion(tx *meta.Tx, bucket meta.Bucket, dst Destination, v *meta.Version) error {
	h, err := tx.History(bucket.Object(dst.Key))
	if err != nil {
		return err
	}
	newest, found := h.Newest()
	if err := dst.Conditions.checkWrite(&newest.Summary, found); err != nil {
		return err
	}
	v.Owner = dst.Owner
	return e.commit(tx, bucket, h, v)
}

// release removes a version or delete marker for good. Every removal ends here.
func (e *Engine) release(tx *meta.Tx, h *meta.History, v meta.Version) error {
	if err := h.Remove(v, e.opts.Now()); err != nil || v.Marker {
		return err
	}
	return tx.ReleaseBlob(v.Blob)
}
