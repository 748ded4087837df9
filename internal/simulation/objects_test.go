package simulation

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"testing/iotest"

	"s3gateway/internal/checksum"
	"s3gateway/internal/engine"
	"s3gateway/internal/engine/enginetest"
	"s3gateway/meta"
)

// destination picks a key and conditions, and says what the model makes of them.
func (c *client) destination(b *bucket, key meta.Key) (dst engine.Destination, refusal error) {
	dst = engine.Destination{Bucket: b.handle, Key: key, Owner: enginetest.Owner}
	live, exists := b.live(key)
	switch c.rng.IntN(8) {
	case 0:
		if dst.Conditions.NoneMatch = []meta.ETag{engine.AnyETag}; exists {
			refusal = errPrecondition
		}
	case 1:
		tag := pick(c, live.etag, live.etag, "other")
		if dst.Conditions.Match = []meta.ETag{tag}; !exists {
			refusal = engine.ErrNoSuchKey
		} else if tag != live.etag {
			refusal = errPrecondition
		}
	}
	return dst, refusal
}

func (c *client) put(ctx context.Context, b *bucket) (bool, error) {
	dst, want := c.destination(b, c.key())
	e := entry{content: c.content(), note: c.note()}
	e.etag = e.content.etag()
	payload := enginetest.Payload(e.data)
	if c.oneIn(5) {
		payload.Size = engine.UnknownSize
	}
	v, err := c.store.Put(ctx, dst, notes(e.note), payload)
	if ok, err := agree(err, want); !ok {
		return false, err
	}
	return c.added(b, dst.Key, v, e)
}

func (c *client) brokenPut(ctx context.Context, b *bucket) (bool, error) {
	fault := errors.New("the upload went wrong")
	payload := enginetest.Payload(c.content().data)
	if c.oneIn(2) {
		payload.Verify = func(*checksum.Reader) error { return fault }
	} else {
		payload.Body = io.MultiReader(io.LimitReader(payload.Body, c.rng.Int64N(payload.Size+1)), iotest.ErrReader(fault))
	}
	_, err := c.store.Put(ctx, engine.Destination{Bucket: b.handle, Key: c.key()}, meta.Attributes{}, payload)
	_, err = agree(err, fault)
	return true, err
}

// errMarkerByID stands for an engine.MarkerError about a version that was named.
var errMarkerByID = errors.New("the named version is a delete marker")

func plain(err error) error {
	if marker, ok := errors.AsType[*engine.MarkerError](err); ok && marker.ByID {
		return errMarkerByID
	}
	return err
}

// source picks a version to read, and says what the model finds there.
func (c *client) source(b *bucket) (ref engine.Ref, e entry, refusal error) {
	ref = engine.Ref{Bucket: b.handle, Key: c.key()}
	if c.oneIn(2) {
		ref.Version = c.versionOf(b, ref.Key)
	}
	e, found := b.find(ref.Key, ref.Version)
	switch {
	case found && !e.marker:
	case ref.Version == "":
		refusal = engine.ErrNoSuchKey
	case found:
		refusal = errMarkerByID
	default:
		refusal = engine.ErrNoSuchVersion
	}
	return ref, e, refusal
}

func (c *client) copy(ctx context.Context, from *bucket) (bool, error) {
	to := c.buckets[pick(c, c.names...)]
	if to == nil {
		to = from
	}
	ref, e, want := c.source(from)
	dst, refusal := c.destination(to, c.key())
	if want == nil {
		want = refusal
	}
	opts := engine.CopyOptions{Attributes: func(source meta.Attributes) meta.Attributes { return source }}
	if c.oneIn(2) {
		e.note, e.tagged, e.archived = c.note(), false, false
		opts.Attributes = func(meta.Attributes) meta.Attributes { return notes(e.note) }
	}
	if c.oneIn(5) {
		opts.Algorithm, e.etag = checksum.SHA256, e.content.etag()
	}
	copied, err := c.store.Copy(ctx, dst, engine.Source{Ref: ref}, opts)
	if ok, err := agree(plain(err), want); !ok {
		return false, err
	}
	return c.added(to, dst.Key, copied.Version, e)
}

func (c *client) get(ctx context.Context, b *bucket) (bool, error) {
	ref, e, want := c.source(b)
	o, err := c.store.Open(ctx, ref, engine.Needs{Content: true})
	if err == nil {
		defer o.Close()
	}
	if ok, err := agree(plain(err), want); !ok {
		return false, err
	}
	offset := c.rng.IntN(len(e.data) + 1)
	length := c.rng.IntN(len(e.data) - offset + 1)
	r, err := o.Read(ctx, int64(offset), int64(length))
	if err != nil {
		return false, err
	}
	got, err := io.ReadAll(r)
	if err == nil && (o.ID() != e.id || !bytes.Equal(got, e.data[offset:offset+length])) {
		err = fmt.Errorf("read the wrong bytes of %q, from version %s for %s", ref.Key, o.ID(), e.id)
	}
	return true, errors.Join(err, r.Close())
}

func (c *client) deleteKey(ctx context.Context, b *bucket) (bool, error) {
	d := engine.Deletion{Key: c.key()}
	var want error
	if newest, found := b.find(d.Key, ""); c.oneIn(4) {
		tag := pick(c, newest.etag, engine.AnyETag, "other")
		if d.Conditions.Match = []meta.ETag{tag}; !found {
			want = engine.ErrNoSuchKey
		} else if newest.marker || tag == "other" {
			want = errPrecondition
		}
	}
	done := c.store.Delete(ctx, b.handle, enginetest.Owner, d)[0]
	if ok, err := agree(done.Err, want); !ok {
		return false, err
	}
	var marker meta.VersionID
	if b.versioning == meta.Unversioned {
		b.remove(d.Key, meta.NullVersion)
	} else {
		marker = b.add(d.Key, entry{id: done.Marker, marker: true}).id
	}
	if done.Marker != marker || b.versioning == meta.VersioningEnabled && (marker == "" || slices.Contains(c.seen, marker)) {
		return false, fmt.Errorf("the engine made marker %q, the model %q", done.Marker, marker)
	}
	return true, nil
}

func (c *client) deleteVersion(ctx context.Context, b *bucket) (bool, error) {
	key := c.key()
	id := c.versionOf(b, key)
	e, found := b.find(key, id)
	b.remove(key, id)
	done := c.store.Delete(ctx, b.handle, enginetest.Owner, engine.Deletion{Key: key, Version: id})[0]
	if done.Err == nil && (done.Marker == id) != e.marker {
		return false, fmt.Errorf("removing %s reported marker %q", id, done.Marker)
	}
	return found, done.Err
}

func (c *client) list(ctx context.Context, b *bucket) (bool, error) {
	prefix, delimiter := pick(c, "", "", "a", "a/", "a\x00", "z"), pick(c, "", "/", "/", "\x00", "/c")
	opts := meta.ListOptions{Prefix: meta.Key(prefix), Delimiter: meta.Key(delimiter), Limit: pick(c, 1, 2, 3, 1000)}
	all := c.oneIn(2)
	var lines, prefixes []string
	var err error
	if all {
		var entries []meta.Entry[meta.ListedVersion]
		entries, prefixes, err = listVersions(ctx, c.store, b.handle, opts)
		for _, e := range entries {
			lines = append(lines, summaryLine(e.Key, e.Record.Summary, e.Record.Newest))
		}
	} else {
		var entries []meta.Entry[meta.Summary]
		entries, prefixes, err = pageThrough(opts, func(opts meta.ListOptions, _ *meta.Summary) (meta.Page[meta.Summary], error) {
			return c.store.ListObjects(ctx, b.handle, opts)
		})
		for _, e := range entries {
			lines = append(lines, summaryLine(e.Key, e.Record, true))
		}
	}
	wantLines, wantPrefixes := b.list(prefix, delimiter, all)
	if err == nil && (!slices.Equal(lines, wantLines) || !slices.Equal(prefixes, wantPrefixes)) {
		err = fmt.Errorf("%+v: the engine lists %q and %q, the model %q and %q", opts, lines, prefixes, wantLines, wantPrefixes)
	}
	return len(lines)+len(prefixes) > 0, err
}
