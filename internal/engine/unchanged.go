package engine

import (
	"bytes"
	"context"
	"errors"
	"io"
	"slices"

	"s3gateway/internal/layout"
	"s3gateway/meta"
)

// SetSkipUnchanged says whether a PUT that would change nothing makes a version.
func (e *Engine) SetSkipUnchanged(ctx context.Context, bucket meta.Bucket, on bool) error {
	return e.changeBucket(ctx, bucket, func(tx *meta.Tx, b *meta.Bucket) error {
		b.SkipUnchanged = on
		return tx.UpdateBucket(*b)
	})
}

// repeats reports whether a new version would add nothing to the current one, if
// their content is the same. One that would start a lock always adds something.
func repeats(bucket meta.Bucket, v, current *meta.Version) bool {
	return bucket.SkipUnchanged && v.Lock == (meta.Lock{}) && bucket.Lock.Mode == "" &&
		v.Identity == current.Identity && v.Owner == current.Owner && v.Class == current.Class && v.Secrecy == current.Secrecy &&
		slices.Equal(v.Headers, current.Headers) && slices.Equal(v.Tags, current.Tags) &&
		v.ACL.Explicit == current.ACL.Explicit && slices.Equal(v.ACL.Grants, current.ACL.Grants)
}

// findRepeated returns the position of the current version if v repeats it, or zero.
// It compares the bytes, since digests can be made to collide. A current version
// that cannot be read is one that the write should replace.
func (e *Engine) findRepeated(ctx context.Context, dst Destination, v *meta.Version, written layout.Segment) meta.Seq {
	if !dst.Bucket.SkipUnchanged {
		return 0
	}
	o, err := e.Open(ctx, Ref{Bucket: dst.Bucket, Key: dst.Key}, Needs{Content: true})
	if err != nil {
		return 0
	}
	defer o.Close()
	if !repeats(dst.Bucket, v, &o.Version) {
		return 0
	}
	old, fresh := o.chain.read(ctx, e.blobs, 0, o.Size), e.blobs.NewReader(ctx, []layout.Segment{written}, 0, o.Size)
	same, err := SameBytes(old, fresh, o.Size)
	if errors.Join(err, old.Close(), fresh.Close()) != nil || !same {
		return 0
	}
	return o.Seq
}

// skipWrite stands in for a write that repeats the current version, and returns that version.
// The client has just stored the object, so rules and tiers count its age from now.
func (k *keyTx) skipWrite(dst Destination) (meta.Version, error) {
	current, _ := k.Newest()
	if err := dst.Conditions.checkWrite(&current.Summary, true); err != nil {
		return current, err
	}
	if err := k.RepeatNewest(k.now); err != nil {
		return current, err
	}
	current, _ = k.Newest()
	return current, k.finish()
}

// SameBytes compares the next size bytes of two readers.
func SameBytes(a, b io.Reader, size int64) (bool, error) {
	left, right := make([]byte, min(size, 64<<10)), make([]byte, min(size, 64<<10))
	for ; size > 0; size -= int64(len(left)) {
		n := min(size, int64(len(left)))
		_, leftErr := io.ReadFull(a, left[:n])
		_, rightErr := io.ReadFull(b, right[:n])
		if err := errors.Join(leftErr, rightErr); err != nil || !bytes.Equal(left[:n], right[:n]) {
			return false, err
		}
	}
	return true, nil
}
