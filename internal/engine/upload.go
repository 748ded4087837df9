package engine

import (
	"cmp"
	"context"
	"errors"

	"s3gateway/blob"
	"s3gateway/internal/checksum"
	"s3gateway/internal/layout"
	"s3gateway/meta"
)

// UploadRef names a multipart upload.
type UploadRef struct {
	Bucket meta.Bucket
	Key    meta.Key
	ID     meta.UploadID
	// AddsOnly and CustomerKey are as in Destination.
	AddsOnly    bool
	CustomerKey *CustomerKey
}

func (ref UploadRef) object() meta.Object { return ref.Bucket.Object(ref.Key) }

func (ref UploadRef) find(r meta.Reader) (meta.Upload, error) {
	u, found, err := r.Upload(ref.object(), ref.ID)
	if err == nil && !found {
		err = ErrNoSuchUpload
	}
	return u, err
}

// objectAlgorithm is the checksum that the finished object will have.
func objectAlgorithm(u meta.Upload) checksum.Algorithm { return cmp.Or(u.Algorithm, checksum.Default) }

// CreateUpload starts a multipart upload with the owner, attributes and checksum
// settings of template.
func (e *Engine) CreateUpload(ctx context.Context, bucket meta.Bucket, key meta.Key, template meta.Upload) (meta.Upload, error) {
	return update(ctx, e, bucket, func(tx *meta.Tx, bucket meta.Bucket) (meta.Upload, error) {
		u := template
		if err := checkLockable(bucket, u.Lock); err != nil {
			return u, err
		}
		u.Initiated = e.opts.Now()
		policy, err := e.Policy(tx.Reader, bucket)
		if err := errors.Join(err, tx.CreateUpload(bucket.Object(key), &u)); err != nil {
			return u, err
		}
		abortion, _ := policy.For(key).Abortion(u)
		err = tx.ScheduleUpload(bucket.Object(key), &u, abortion.At)
		return u, err
	})
}

// PutPart stores a part, in place of any earlier one with its number.
func (e *Engine) PutPart(ctx context.Context, ref UploadRef, number meta.PartNumber, payload Payload) (meta.Part, error) {
	u, err := View(ctx, e, ref.find)
	if err != nil {
		return meta.Part{}, err
	}
	if u.Algorithm != checksum.None && cmp.Or(payload.Algorithm, u.Algorithm) != u.Algorithm {
		return meta.Part{}, ErrChecksumAlgorithm
	}
	origin := blob.Origin{Blob: u.Blob(), Layout: layout.ID(u.Seq), Position: uint32(number)}
	stored, err := e.store(ctx, origin, u.Attributes, ref.CustomerKey, payload, objectAlgorithm(u))
	if err != nil {
		return meta.Part{}, err
	}
	defer stored.hold.Release()

	part := meta.Part{
		Number:   number,
		Modified: e.opts.Now(),
		ETag:     stored.etag,
		Salt:     stored.salt,
		Checksum: stored.sums.Sum(objectAlgorithm(u)),
		Declared: stored.sums.Sum(cmp.Or(u.Algorithm, payload.Algorithm)),
		Segment:  stored.segment,
	}
	return update(ctx, e, ref.Bucket, func(tx *meta.Tx, _ meta.Bucket) (meta.Part, error) {
		u, err := ref.find(tx.Reader)
		if err != nil {
			return part, err
		}
		return part, tx.PutPart(ref.object(), u, part)
	})
}

// Range is a run of bytes.
type Range struct{ Offset, Length int64 }

// CopyPart stores a part whose content is src, or the range of it if one is
// given. It also returns the version that it read.
func (e *Engine) CopyPart(ctx context.Context, ref UploadRef, number meta.PartNumber, src Source, within *Range) (meta.Part, meta.Summary, error) {
	o, err := e.Open(ctx, src.Ref, Needs{Content: true})
	if err != nil {
		return meta.Part{}, meta.Summary{}, err
	}
	defer o.Close()
	if err := src.check(&o.Summary); err != nil {
		return meta.Part{}, o.Summary, err
	}
	r := *cmp.Or(within, &Range{0, o.Size})
	if r.Length > o.Size-r.Offset {
		return meta.Part{}, o.Summary, ErrSourceRange
	}
	content, err := o.Read(ctx, r.Offset, r.Length)
	if err != nil {
		return meta.Part{}, o.Summary, err
	}
	part, err := e.PutPart(ctx, ref, number, Payload{Body: content, Size: r.Length, wasEncrypted: o.storedEncrypted()})
	return part, o.Summary, errors.Join(err, content.Close())
}

// AbortUpload discards an upload and its parts.
func (e *Engine) AbortUpload(ctx context.Context, ref UploadRef) error {
	_, err := update(ctx, e, ref.Bucket, func(tx *meta.Tx, _ meta.Bucket) (meta.Upload, error) {
		u, err := ref.find(tx.Reader)
		if err != nil {
			return u, err
		}
		return u, tx.RemoveUpload(ref.object(), u, nil)
	})
	return err
}
