package engine

import (
	"context"
	"errors"
	"io"
	"slices"
	"sync/atomic"

	"s3gateway/blob"
	"s3gateway/internal/layout"
	"s3gateway/meta"
)

// Ref names a version: the current one of the key, unless Version is set.
type Ref struct {
	Bucket  meta.Bucket
	Key     meta.Key
	Version meta.VersionID
	// View, if it is past, has only the one version of each key.
	View meta.View
	// Guard, if set, is asked about the very version that is then used.
	Guard Guard
	// WriteGuard, if set, can refuse what Restore or SetArchived would make of the version.
	WriteGuard  WriteGuard
	CustomerKey *CustomerKey
}

// Guard can refuse a lookup.
type Guard interface {
	// Admit gets nil if there is no such version, or only a delete marker.
	Admit(*meta.Version) error
}

// WriteGuard can refuse a version that is made from another. It is an interface so that a Ref
// stays comparable.
type WriteGuard interface {
	AdmitWrite(source, result *meta.Version) error
}

// WriteGuardFunc makes a function a WriteGuard.
type WriteGuardFunc func(source, result *meta.Version) error

// AdmitWrite implements WriteGuard.
func (f WriteGuardFunc) AdmitWrite(source, result *meta.Version) error { return f(source, result) }

// Find returns the record of the version that ref names, if its guard admits it.
func (ref Ref) Find(r meta.Reader) (meta.Version, error) { return resolve(r, ref) }

// resolve finds the version that ref names. A delete marker is a MarkerError.
func resolve(r meta.Reader, ref Ref) (v meta.Version, err error) {
	err = resolveInto(&v, r, &ref)
	return v, err
}

// resolveInto is resolve for a GET, which spares it copies of two large values.
func resolveInto(v *meta.Version, r meta.Reader, ref *Ref) (err error) {
	var found bool
	missing := ErrNoSuchKey
	switch o := ref.Bucket.Object(ref.Key); {
	case ref.View.Past():
		*v, found, err = r.Shown(o, ref.View)
		found = found && !v.Marker && (ref.Version == "" || ref.Version == v.ID())
	case ref.Version == "":
		*v, found, err = r.Newest(o)
	case ref.Bucket.Accepts(ref.Version):
		*v, found, err = r.Version(o, ref.Version)
		missing = ErrNoSuchVersion
	default:
		missing = ErrBadVersionID
	}
	if err == nil && ref.Guard != nil {
		if found && !v.Marker {
			err = ref.Guard.Admit(v)
		} else {
			err = ref.Guard.Admit(nil)
		}
	}
	switch {
	case err != nil:
		return err
	case !found:
		return missing
	case v.Marker:
		return &MarkerError{Marker: v.Summary, ByID: ref.Version != ""}
	}
	return nil
}

// Needs says what Open loads besides the version's record. Key requires the
// version's customer key, if it has one, as Content does.
type Needs struct{ Content, Parts, Key bool }

// Object is an open version. Its content stays readable until Close, whatever
// is overwritten, deleted or collected meanwhile.
type Object struct {
	meta.Version
	// Parts is set if it was asked for and the version was uploaded in parts.
	Parts meta.Manifest

	ref   Ref
	blobs *blob.Store
	chain chain
	runs  []meta.Run
	hold  *blob.Hold

	engine *Engine
	// damage is what a read has met. Close records it, outside any view of the index.
	damage atomic.Pointer[ReadError]
}

// Open opens a version, which the caller must close.
func (e *Engine) Open(ctx context.Context, ref Ref, needs Needs) (*Object, error) {
	e.opening.RLock()
	defer e.opening.RUnlock()
	o := &Object{ref: ref, blobs: e.blobs, engine: e}
	err := e.index.View(ctx, func(r meta.Reader) (err error) {
		if err = resolveInto(&o.Version, r, &o.ref); err != nil {
			return err
		}
		if err := o.ref.CustomerKey.opens(o.Secrecy); err != nil && (needs.Key || needs.Content) {
			return err
		}
		if needs.Parts {
			if o.Parts, err = r.Manifest(o.Version); err != nil {
				return o.named(err)
			}
		}
		if !needs.Content {
			return nil
		}
		b, err := r.Blob(o.Blob)
		if o.runs = b.Promise.Runs; err == nil {
			o.chain, err = r.Chain(b.Layout)
		}
		return o.named(err)
	})
	if err != nil {
		return nil, err
	}
	if needs.Content {
		o.hold = e.blobs.Hold(o.chain.segments())
	}
	return o, nil
}

// ReadMemory returns about how much memory reading some of the content takes.
func (o *Object) ReadMemory(length int64) (bytes int64) {
	for _, l := range o.chain {
		// A chunk as it is stored and as it is expanded, and for a delta the blocks that it keeps.
		s, buffers := l.Segments[0], int64(2)
		if len(o.chain) > 1 {
			buffers = 6
		}
		bytes += buffers * min(blob.ChunkSize(s.Format), l.Size())
	}
	return min(length, 1) * bytes
}

// storedEncrypted needs the content to have been among the Needs.
func (o *Object) storedEncrypted() bool {
	return slices.ContainsFunc(o.chain[0].Segments, func(s layout.Segment) bool { return s.Format.Encrypts() })
}

// Close lets go of the content. Every Content of o must have been closed.
func (o *Object) Close() {
	o.hold.Release()
	if damage := o.damage.Swap(nil); damage != nil {
		o.engine.noteDamage(context.Background(), o.Blob, damage)
	}
}

// named says which version an error is about.
func (o *Object) named(err error) error {
	if err == nil || err == io.EOF { //nolint:errorlint // Only the bare value means a clean end.
		return err
	}
	named := &ReadError{Bucket: o.ref.Bucket.Name, Key: o.ref.Key, Version: o.ID(), Err: err}
	if IsDamage(err) {
		o.damage.Store(named)
	}
	return named
}

// Content reads a range of an Object. It never returns a wrong byte: damage is
// a ReadError.
type Content struct {
	object *Object
	reader *blob.Reader
	// plain is reader, or what decrypts it.
	plain io.Reader
}

// Read opens a range of the content, which must have been among the Needs. The
// first chunk is verified by the time it returns.
func (o *Object) Read(ctx context.Context, offset, length int64) (*Content, error) {
	reader := o.chain.read(ctx, o.blobs, offset, length)
	if err := reader.Prefetch(); err != nil {
		return nil, errors.Join(o.named(err), reader.Close())
	}
	if key := o.ref.CustomerKey; key != nil {
		return &Content{o, reader, &decrypter{src: reader, key: key, runs: o.runs, offset: offset}}, nil
	}
	return &Content{o, reader, reader}, nil
}

func (c *Content) Read(p []byte) (int, error) {
	n, err := c.plain.Read(p)
	return n, c.object.named(err)
}

// WriteTo implements io.WriterTo. Errors of w are returned as they are.
func (c *Content) WriteTo(w io.Writer) (int64, error) {
	n, err := io.Copy(w, c.plain)
	if err != nil && c.reader.Err() != nil {
		err = c.object.named(err)
	}
	return n, err
}

// Close releases the buffers and files.
func (c *Content) Close() error { return c.reader.Close() }
