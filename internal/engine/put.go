package engine

import (
	"cmp"
	"context"
	"crypto/cipher"
	"encoding/hex"
	"io"

	"s3gateway/blob"
	"s3gateway/internal/checksum"
	"s3gateway/internal/layout"
	"s3gateway/meta"
)

const (
	// UnknownSize is the Payload.Size of content whose length was not declared.
	UnknownSize = blob.UnknownSize
	// maxPayload is S3's limit on one PUT or one part.
	maxPayload = 5 << 30
)

// Payload is content on its way in.
type Payload struct {
	Body io.Reader
	// Size is the exact length, or UnknownSize.
	Size int64
	// Algorithm is the checksum that the client named, or checksum.None.
	Algorithm checksum.Algorithm
	// Verify, if not nil, sees the MD5 and Algorithm's checksum at the end of
	// Body. Its error refuses the write.
	Verify func(*checksum.Reader) error
	// wasEncrypted says that it is read from a version that is stored encrypted.
	wasEncrypted bool
}

// Put stores a new version of a key.
func (e *Engine) Put(ctx context.Context, dst Destination, attributes meta.Attributes, payload Payload) (meta.Version, error) {
	if err := cmp.Or(checkLockable(dst.Bucket, attributes.Lock), e.refuseEarly(ctx, dst)); err != nil {
		return meta.Version{}, err
	}
	seq, err := e.index.NextSeq(ctx)
	if err != nil {
		return meta.Version{}, err
	}
	origin := blob.Origin{Blob: layout.BlobID(seq), Layout: layout.ID(seq)}
	algorithm := cmp.Or(payload.Algorithm, checksum.Default)
	stored, err := e.store(ctx, origin, attributes, dst.CustomerKey, payload, algorithm)
	if err != nil {
		return meta.Version{}, err
	}
	defer stored.hold.Release()

	identity := meta.Identity{Size: stored.segment.Size, ETag: stored.etag, Checksum: stored.sums.Sum(algorithm)}
	promise := promiseOf(attributes.Secrecy, meta.Part{Segment: stored.segment, Salt: stored.salt})
	draft := meta.NewVersion(identity, origin.Blob, attributes)
	draft.Owner = dst.Owner
	repeated := e.findRepeated(ctx, dst, &draft, stored.segment)
	return update(ctx, e, dst.Bucket, func(tx *meta.Tx, bucket meta.Bucket) (meta.Version, error) {
		v := draft
		k, err := e.openKey(ctx, tx, bucket, dst.Key)
		if err != nil {
			return v, err
		}
		if current, found := k.Newest(); found && current.Seq == repeated && repeats(bucket, &v, &current) {
			return k.skipWrite(dst)
		}
		if err := tx.ClaimSegment(stored.segment); err != nil {
			return v, err
		}
		if err := tx.CreateBlob(origin.Blob, layout.Layout{ID: origin.Layout, Segments: []layout.Segment{stored.segment}}, promise); err != nil {
			return v, err
		}
		err = k.commitVersion(dst, &v)
		return v, err
	})
}

// refuseEarly spares the client an upload that its conditions or its key's mode already rule
// out, and the store its bytes. They are tested again at the commit, which is what counts.
func (e *Engine) refuseEarly(ctx context.Context, dst Destination) error {
	mayDestroy := dst.AddsOnly && dst.Bucket.Versioning != meta.VersioningEnabled
	if !dst.Conditions.guardsWrite() && !mayDestroy {
		return nil
	}
	o, conditions := dst.Bucket.Object(dst.Key), dst.Conditions
	return e.index.View(ctx, func(r meta.Reader) error {
		live, found, err := r.Live(o)
		if err != nil {
			return err
		}
		if err := conditions.checkWrite(&live.Summary, found); err != nil || !mayDestroy {
			return err
		}
		if _, replaces, err := r.Version(o, meta.NullVersion); err != nil || replaces {
			return cmp.Or(err, ErrWouldDestroy)
		}
		return nil
	})
}

// storedPayload is durable content that the index does not refer to yet.
type storedPayload struct {
	segment layout.Segment
	hold    *blob.Hold
	sums    *checksum.Reader
	etag    meta.ETag
	salt    meta.Salt
}

// store writes a payload, and computes one more checksum than it asks for.
func (e *Engine) store(ctx context.Context, origin blob.Origin, a meta.Attributes, key *CustomerKey, p Payload, also checksum.Algorithm) (stored storedPayload, err error) {
	if err := key.opens(a.Secrecy); err != nil {
		return stored, err
	}
	if p.Size > maxPayload {
		return stored, ErrTooLarge
	}
	if p.Size == UnknownSize {
		p.Body = &cappedReader{src: p.Body, left: maxPayload}
	}
	stored.sums = checksum.NewReader(p.Body, p.Verify, checksum.MD5, p.Algorithm, also)
	content, target := io.Reader(stored.sums), e.targetFor(a)
	if p.wasEncrypted {
		target.Format = max(target.Format, layout.Encrypted)
	}
	if key != nil {
		stored.salt = newSalt()
		content = cipher.StreamReader{S: key.stream(stored.salt, 0), R: content}
	}
	if stored.segment, stored.hold, err = e.blobs.Write(ctx, content, blob.WriteOptions{Target: target, Origin: origin, Size: p.Size}); err == nil {
		stored.etag = key.disguise(etagOf(stored.sums))
	}
	return stored, err
}

// targetFor returns where the content of a new version goes.
func (e *Engine) targetFor(a meta.Attributes) blob.Target {
	target := e.targetOf(a.Class)
	if a.Secrecy.Encryption != meta.NoEncryption {
		target.Format = max(target.Format, layout.Encrypted)
	}
	return target
}

func etagOf(sums *checksum.Reader) meta.ETag {
	return meta.ETag(hex.EncodeToString([]byte(sums.Sum(checksum.MD5).Digest)))
}

type cappedReader struct {
	src  io.Reader
	left int64
}

func (r *cappedReader) Read(p []byte) (int, error) {
	n, err := r.src.Read(p)
	if r.left -= int64(n); r.left < 0 {
		return 0, ErrTooLarge
	}
	return n, err
}
