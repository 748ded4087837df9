package simulation

import (
	"context"
	"crypto/md5"
	"fmt"
	"maps"
	"slices"

	"s3gateway/internal/engine"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/meta"
)

func (u *upload) ref(b *bucket) engine.UploadRef {
	return engine.UploadRef{Bucket: b.handle, Key: u.key, ID: u.id}
}

func (b *bucket) endUpload(u *upload) {
	b.uploads = slices.DeleteFunc(b.uploads, func(other *upload) bool { return other == u })
}

func (c *client) createUpload(ctx context.Context, b *bucket) (bool, error) {
	if len(b.uploads) == 3 {
		return false, nil
	}
	u := &upload{key: c.key(), note: c.note(), parts: make(map[meta.PartNumber]content)}
	created, err := c.store.CreateUpload(ctx, b.handle, u.key, meta.Upload{Owner: enginetest.Owner, Attributes: notes(u.note)})
	u.id, b.uploads = created.ID(), append(b.uploads, u)
	return true, err
}

func (c *client) putPart(ctx context.Context, b *bucket) (bool, error) {
	if len(b.uploads) == 0 {
		return false, nil
	}
	u, number := pick(c, b.uploads...), pick[meta.PartNumber](c, 1, 2, meta.MaxPartNumber)
	if c.oneIn(4) {
		ref, e, want := c.source(b)
		_, _, err := c.store.CopyPart(ctx, u.ref(b), number, engine.Source{Ref: ref}, nil)
		if want == nil {
			u.parts[number] = e.content
		}
		return agree(plain(err), want)
	}
	if u.parts[number] = c.content(); number == 1 && c.oneIn(6) {
		u.parts[number] = c.contentOf(engine.MinPartSize)
	}
	_, err := c.store.PutPart(ctx, u.ref(b), number, enginetest.Payload(u.parts[number].data))
	return true, err
}

func (c *client) completeUpload(ctx context.Context, b *bucket) (bool, error) {
	if len(b.uploads) == 0 {
		return false, nil
	}
	u := pick(c, b.uploads...)
	dst, want := c.destination(b, u.key)
	completion := engine.Completion{Conditions: dst.Conditions}
	var whole, digests []byte
	previousIsSmall := false
	for _, number := range slices.Sorted(maps.Keys(u.parts)) {
		if previousIsSmall && !c.oneIn(5) {
			break
		}
		if previousIsSmall {
			want = engine.ErrPartTooSmall
		}
		part := u.parts[number]
		completion.Parts = append(completion.Parts, engine.ChosenPart{Number: number, ETag: part.etag()})
		whole, digests = append(whole, part.data...), append(digests, part.md5[:]...)
		previousIsSmall = len(part.data) < engine.MinPartSize
	}
	if len(completion.Parts) == 0 {
		completion.Parts, want = []engine.ChosenPart{{Number: 1}}, engine.ErrInvalidPart
	}
	v, err := c.store.CompleteUpload(ctx, u.ref(b), completion)
	if ok, err := agree(err, want); !ok {
		return false, err
	}
	if again, err := c.store.CompleteUpload(ctx, u.ref(b), completion); err != nil || again.Stamp != v.Stamp {
		return false, fmt.Errorf("repeating it gave version %s, not %s: %w", again.ID(), v.ID(), err)
	}
	b.endUpload(u)
	etag := meta.ETag(fmt.Sprintf("%x-%d", md5.Sum(digests), len(completion.Parts)))
	return c.added(b, u.key, v, entry{content: newContent(whole), etag: etag, note: u.note})
}

func (c *client) abortUpload(ctx context.Context, b *bucket) (bool, error) {
	if len(b.uploads) == 0 {
		return false, nil
	}
	u := pick(c, b.uploads...)
	b.endUpload(u)
	if err := c.store.AbortUpload(ctx, u.ref(b)); err != nil {
		return false, err
	}
	_, err := c.store.PutPart(ctx, u.ref(b), 1, enginetest.Payload(nil))
	_, err = agree(err, engine.ErrNoSuchUpload)
	return true, err
}
