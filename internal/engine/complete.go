package engine

import (
	"context"
	"crypto/md5"
	"encoding/hex"
	"errors"
	"fmt"

	"s3gateway/internal/checksum"
	"s3gateway/internal/layout"
	"s3gateway/meta"
)

// MinPartSize is S3's least size for every part but the last.
const MinPartSize = 5 << 20

// Completion is a client's description of a finished upload.
type Completion struct {
	// Parts must not be empty.
	Parts      []ChosenPart
	Conditions Conditions
	// Checksum, ChecksumType and Size are checked against the result if set.
	Checksum     checksum.Sum
	ChecksumType *checksum.Type
	Size         *int64
}

// ChosenPart names an uploaded part. Its Checksum is checked if set.
type ChosenPart struct {
	Number   meta.PartNumber
	ETag     meta.ETag
	Checksum checksum.Sum
}

// CompleteUpload makes a version of the chosen parts. It moves no bytes: the
// parts' segments become the blob's layout. Repeating it returns the same
// version for as long as that exists.
func (e *Engine) CompleteUpload(ctx context.Context, ref UploadRef, c Completion) (meta.Version, error) {
	return update(ctx, e, ref.Bucket, func(tx *meta.Tx, bucket meta.Bucket) (meta.Version, error) {
		u, err := ref.find(tx.Reader)
		if errors.Is(err, ErrNoSuchUpload) {
			return c.repeated(tx.Reader, ref)
		}
		if err != nil {
			return meta.Version{}, err
		}
		// Completing needs no customer key, but a wrong one shows a mistake.
		if err := ref.CustomerKey.opens(u.Secrecy); err != nil && ref.CustomerKey != nil {
			return meta.Version{}, err
		}
		uploaded, _, err := tx.Parts(u, 0, meta.MaxPartNumber)
		if err != nil {
			return meta.Version{}, err
		}
		a, err := c.assemble(u, uploaded)
		if err != nil {
			return meta.Version{}, err
		}
		v := meta.NewVersion(a.identity, u.Blob(), u.Attributes)
		v.Upload = u.Seq
		if err := errors.Join(tx.RemoveUpload(ref.object(), u, a.kept), tx.CreateBlob(v.Blob, a.layout, a.promise)); err != nil {
			return v, err
		}
		k, err := e.openKey(ctx, tx, bucket, ref.Key)
		if err != nil {
			return v, err
		}
		newest, found := k.Newest()
		if err := (Conditions{Match: u.Match, NoneMatch: u.NoneMatch}).checkWrite(&newest.Summary, found); err != nil {
			return v, err
		}
		if err := k.commitVersion(Destination{Owner: u.Owner, Conditions: c.Conditions, AddsOnly: ref.AddsOnly}, &v); err != nil {
			return v, err
		}
		return v, errors.Join(tx.PutManifest(v, a.manifest), tx.PutCompletion(u, v))
	})
}

func (c Completion) repeated(r meta.Reader, ref UploadRef) (meta.Version, error) {
	v, found, err := r.Completed(ref.object(), ref.ID)
	switch {
	case err != nil:
		return v, err
	case !found || v.ETag != c.etag():
		return v, ErrNoSuchUpload
	}
	return v, c.checkClaims(v.Identity)
}

// assembly is what an upload turns into.
type assembly struct {
	identity meta.Identity
	manifest meta.Manifest
	layout   layout.Layout
	promise  meta.Promise
	kept     map[meta.PartNumber]bool
}

func (c Completion) assemble(u meta.Upload, uploaded []meta.Part) (assembly, error) {
	parts, err := c.choose(uploaded)
	if err != nil {
		return assembly{}, err
	}
	a := assembly{layout: layout.Layout{ID: layout.ID(u.Seq)}, promise: promiseOf(u.Secrecy, parts...), kept: make(map[meta.PartNumber]bool, len(parts))}
	for i, p := range parts {
		if i < len(parts)-1 && p.Segment.Size < MinPartSize {
			return a, partError(p.Number, ErrPartTooSmall)
		}
		a.manifest = append(a.manifest, checksum.Part{Digest: p.Checksum.Digest, Size: p.Segment.Size})
		a.layout.Segments = append(a.layout.Segments, p.Segment)
		a.kept[p.Number] = true
	}
	a.identity = meta.Identity{
		Size:         a.layout.Size(),
		ETag:         c.etag(),
		Checksum:     objectAlgorithm(u).Combine(u.ChecksumType, a.manifest),
		ChecksumType: u.ChecksumType,
		PartCount:    len(parts),
	}
	if err := c.checkClaims(a.identity); err != nil {
		return a, err
	}
	for _, chosen := range c.Parts {
		if u.ChecksumType == checksum.Composite && chosen.Checksum.Algorithm == checksum.None {
			return a, partError(chosen.Number, ErrPartChecksumGone)
		}
	}
	return a, nil
}

// choose picks the chosen parts from the uploaded ones, which are in order.
func (c Completion) choose(uploaded []meta.Part) ([]meta.Part, error) {
	for i := 1; i < len(c.Parts); i++ {
		if c.Parts[i].Number <= c.Parts[i-1].Number {
			return nil, ErrPartOrder
		}
	}
	parts := make([]meta.Part, 0, len(c.Parts))
	for _, chosen := range c.Parts {
		for len(uploaded) > 0 && uploaded[0].Number < chosen.Number {
			uploaded = uploaded[1:]
		}
		if len(uploaded) == 0 || !chosen.describes(&uploaded[0]) {
			return nil, partError(chosen.Number, ErrInvalidPart)
		}
		parts = append(parts, uploaded[0])
	}
	return parts, nil
}

func (c ChosenPart) describes(p *meta.Part) bool {
	return c.Number == p.Number && c.ETag == p.ETag &&
		(c.Checksum.Algorithm == checksum.None || c.Checksum == p.Declared || c.Checksum == p.Checksum)
}

func (c Completion) checkClaims(got meta.Identity) error {
	switch {
	case c.Size != nil && *c.Size != got.Size:
		return ErrSizeMismatch
	case c.ChecksumType != nil && *c.ChecksumType != got.ChecksumType:
		return ErrChecksumMismatch
	case c.Checksum.Algorithm == checksum.None:
		return nil
	case c.Checksum.Algorithm != got.Checksum.Algorithm:
		return ErrChecksumAlgorithm
	case c.Checksum != got.Checksum:
		return ErrChecksumMismatch
	}
	return nil
}

// etag returns S3's ETag for a multipart object: the MD5 of the parts' MD5s,
// and their count. It is empty if a part's ETag is not hexadecimal.
func (c Completion) etag() meta.ETag {
	h := md5.New()
	for _, p := range c.Parts {
		digest, err := hex.DecodeString(string(p.ETag))
		if err != nil {
			return ""
		}
		h.Write(digest)
	}
	return meta.ETag(fmt.Sprintf("%x-%d", h.Sum(nil), len(c.Parts)))
}
