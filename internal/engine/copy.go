package engine

import (
	"cmp"
	"context"
	"errors"
	"io"

	"s3gateway/internal/checksum"
	"s3gateway/internal/layout"
	"s3gateway/meta"
)

// copyAttempts bounds how often a copy that must read its source starts over
// because the source was replaced.
const copyAttempts = 3

var (
	errNeedsRead  = errors.New("the source must be read for its checksum")
	errNeedsWrite = errors.New("the copy cannot share the source's encryption")
)

// Source is the version that a copy reads, and its conditions.
type Source struct {
	Ref
	Conditions Conditions
}

// check turns "not modified" into a failure, since a copy has no 304.
func (s Source) check(v *meta.Summary) error {
	err := s.Conditions.CheckRead(v)
	if errors.Is(err, ErrNotModified) {
		return &PreconditionError{"x-amz-copy-source-If-None-Match"}
	}
	return err
}

// CopyOptions says how a copy differs from its source.
type CopyOptions struct {
	// Attributes derives the copy's attributes from the source's, whose lists it
	// must not change.
	Attributes func(source meta.Attributes) meta.Attributes
	// Algorithm, unless checksum.None, is the checksum that the copy gets.
	Algorithm checksum.Algorithm
}

// Copied is the result of a copy.
type Copied struct {
	meta.Version
	Source meta.Summary
}

// measured is the identity that a blob's content has as a single part.
type measured struct {
	blob     layout.BlobID
	identity meta.Identity
}

// Copy adds a version that shares its source's blob. It writes no content, and
// reads it only to compute a checksum that the source does not have. Content for
// another storage class is rewritten afterwards. Only a copy that gains
// encryption, or involves a customer key, is written anew.
func (e *Engine) Copy(ctx context.Context, dst Destination, src Source, opts CopyOptions) (Copied, error) {
	var known measured
	for attempt := 0; ; attempt++ {
		copied, err := update(ctx, e, dst.Bucket, func(tx *meta.Tx, bucket meta.Bucket) (Copied, error) {
			k, err := e.openKey(ctx, tx, bucket, dst.Key)
			if err != nil {
				return Copied{}, err
			}
			return k.link(dst, src, opts, known)
		})
		if errors.Is(err, errNeedsWrite) {
			return e.recode(ctx, dst, src, opts)
		}
		if !errors.Is(err, errNeedsRead) {
			return copied, err
		}
		if attempt == copyAttempts {
			return Copied{}, ErrSourceChanged
		}
		if known, err = e.measure(ctx, src.Ref, opts.Algorithm); err != nil {
			return Copied{}, err
		}
	}
}

// link finds the source and takes a reference in one transaction, so a delete
// of the source comes wholly before the copy or wholly after it.
func (k *keyTx) link(dst Destination, src Source, opts CopyOptions, known measured) (Copied, error) {
	source, err := resolve(k.Reader, src.Ref)
	if err == nil {
		err = cmp.Or(src.CustomerKey.opens(source.Secrecy), src.check(&source.Summary))
	}
	if err != nil {
		return Copied{}, err
	}
	v := meta.NewVersion(source.Identity, source.Blob, opts.Attributes(source.Attributes()))
	var parts meta.Manifest
	switch from, to := source.Secrecy.Encryption, v.Secrecy.Encryption; {
	case to > from || from == meta.CustomerKey:
		return Copied{}, errNeedsWrite
	case opts.Algorithm == checksum.None,
		opts.Algorithm == source.Checksum.Algorithm && source.ChecksumType == checksum.FullObject:
		if parts, err = k.Manifest(source); err != nil {
			return Copied{}, err
		}
	case known.blob == source.Blob:
		v.Identity = known.identity
	default:
		return Copied{}, errNeedsRead
	}
	// Retained first: the commit may release the source, if it replaces it.
	if err := k.RetainBlob(v.Blob); err != nil {
		return Copied{}, err
	}
	if err = k.commitVersion(dst, &v); err == nil {
		err = k.adopt(&v, &source, parts)
	}
	return Copied{v, source.Summary}, err
}

// recode copies by reading the source and storing it again.
func (e *Engine) recode(ctx context.Context, dst Destination, src Source, opts CopyOptions) (Copied, error) {
	o, err := e.Open(ctx, src.Ref, Needs{Content: true})
	if err != nil {
		return Copied{}, err
	}
	defer o.Close()
	if err := src.check(&o.Summary); err != nil {
		return Copied{}, err
	}
	content, err := o.Read(ctx, 0, o.Size)
	if err != nil {
		return Copied{}, err
	}
	v, err := e.Put(ctx, dst, opts.Attributes(o.Attributes()), Payload{
		Body: content, Size: o.Size, Algorithm: cmp.Or(opts.Algorithm, o.Checksum.Algorithm), wasEncrypted: o.storedEncrypted(),
	})
	return Copied{v, o.Summary}, errors.Join(err, content.Close())
}

func (e *Engine) measure(ctx context.Context, ref Ref, algorithm checksum.Algorithm) (measured, error) {
	o, err := e.Open(ctx, ref, Needs{Content: true})
	if err != nil {
		return measured{}, err
	}
	defer o.Close()
	content, err := o.Read(ctx, 0, o.Size)
	if err != nil {
		return measured{}, err
	}
	sums := checksum.NewReader(content, nil, checksum.MD5, algorithm)
	_, err = io.Copy(io.Discard, sums)
	identity := meta.Identity{Size: o.Size, ETag: etagOf(sums), Checksum: sums.Sum(algorithm)}
	return measured{o.Blob, identity}, errors.Join(err, content.Close())
}
