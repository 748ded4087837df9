package meta

import (
	"errors"
	"fmt"
	"time"
)

// head sums up a key that has any version or delete marker. Every change to
// the key's history reads and writes it, which puts those changes in order.
type head struct {
	newest Seq
	// null is where the null version is, or last was.
	null              Seq
	lastNumber        VersionNumber
	versions, markers int64
}

func (h *head) fields(c *codec) {
	number(c, &h.newest)
	number(c, &h.null)
	number(c, &h.lastNumber)
	number(c, &h.versions)
	number(c, &h.markers)
}

func (h *head) count(v *Version, n int64) {
	if v.Marker {
		h.markers += n
	} else {
		h.versions += n
	}
}

func (r Reader) head(o Object) (h head, found bool, err error) {
	found, err = r.get(spaceHead.object(o), &h)
	return h, found, err
}

// History changes one object's versions within a transaction, and keeps the
// live record, spans and counters in step. It leaves blobs to its caller.
type History struct {
	tx     *Tx
	object Object
	head   head
	newest Version
}

// History opens an object's history. Only one may be in use for an object.
func (t *Tx) History(o Object) (*History, error) {
	head, found, err := t.head(o)
	h := &History{tx: t, object: o, head: head}
	if found && err == nil {
		err = t.require(versionKey(o, head.newest), &h.newest)
	}
	return h, err
}

// Newest returns the newest version or delete marker.
func (h *History) Newest() (v Version, found bool) { return h.newest, h.head.newest != 0 }

// Find looks up a version or delete marker by id.
func (h *History) Find(id VersionID) (v Version, found bool, err error) {
	if id == NullVersion && h.head.null == 0 {
		return Version{}, false, nil
	}
	if newest, found := h.Newest(); found && newest.ID() == id {
		return newest, true, nil
	}
	return h.tx.Version(h.object, id)
}

// Append makes v the newest entry, and sets its stamp, number, time and spans.
// A caller that appends a null version must then remove the previous one.
func (h *History) Append(v *Version, null bool, now time.Time) (err error) {
	// Drawn after the head was read, so it is above all of this key's positions.
	if v.Stamp, err = h.tx.newStamp(); err != nil {
		return err
	}
	if null {
		v.nonce, h.head.null = 0, v.Seq
	}
	if v.Number = 0; !v.Marker {
		h.head.lastNumber++
		v.Number = h.head.lastNumber
	}
	now = h.advance(now)
	v.Modified, v.Spans = now, nil

	usage := UsageOf(&v.Summary, true)
	previous, hadPrevious := h.Newest()
	if hadPrevious {
		previous.Spans = endSpan(previous.Spans, now)
		usage = usage.minus(UsageOf(&previous.Summary, true)).Plus(UsageOf(&previous.Summary, false))
		if err := h.tx.put(versionKey(h.object, previous.Seq), &previous); err != nil {
			return err
		}
	}
	h.head.count(v, 1)
	return errors.Join(h.promote(v, now), h.save(usage))
}

// Remove removes a version or delete marker for good. If it was the newest, the
// one before it becomes current again.
func (h *History) Remove(v Version, now time.Time) error {
	if err := errors.Join(h.tx.writes.Delete(versionKey(h.object, v.Seq)), h.tx.dropManifest(&v)); err != nil {
		return err
	}
	h.head.count(&v, -1)
	wasNewest := v.Seq == h.head.newest
	usage := BucketUsage{}.minus(UsageOf(&v.Summary, wasNewest))
	switch {
	case h.head.versions+h.head.markers == 0:
		if err := h.dropLive(); err != nil {
			return err
		}
		h.head, h.newest = head{}, Version{}
	case wasNewest:
		older, err := h.before(v.Seq)
		if err != nil {
			return err
		}
		usage = usage.minus(UsageOf(&older.Summary, false)).Plus(UsageOf(&older.Summary, true))
		if err := h.promote(&older, h.advance(now)); err != nil {
			return err
		}
	}
	return h.save(usage)
}

func (h *History) before(seq Seq) (older Version, err error) {
	err = scanRecords(h.tx.Reader, spaceVersion.object(h.object), versionKey(h.object, seq-1), func(_ []byte, v Version) error {
		older = v
		return ErrStop
	})
	if err == nil && older.Seq == 0 {
		err = fmt.Errorf("%w: key %q has fewer versions than its head counts", ErrDamaged, h.object.Key)
	}
	return older, err
}

// advance keeps a key's spans from overlapping when the clock steps back.
func (h *History) advance(now time.Time) time.Time {
	now = now.Truncate(time.Millisecond).UTC()
	if n := len(h.newest.Spans); n > 0 && now.Before(h.newest.Spans[n-1].From) {
		return h.newest.Spans[n-1].From
	}
	return now
}

func endSpan(spans []Span, now time.Time) []Span {
	spans = append([]Span(nil), spans...)
	if n := len(spans); n > 0 {
		spans[n-1].To = now
	}
	return spans
}

func (h *History) promote(v *Version, now time.Time) (err error) {
	v.Spans = append(v.Spans, Span{From: now})
	value := encode(v)
	if v.Marker {
		err = h.dropLive()
	} else {
		err = h.tx.writes.Set(spaceLive.object(h.object), value)
	}
	h.head.newest, h.newest = v.Seq, *v
	return errors.Join(err, h.tx.writes.Set(versionKey(h.object, v.Seq), value))
}

// dropLive writes no needless tombstone, as listings have to step over them.
func (h *History) dropLive() error {
	if newest, found := h.Newest(); !found || newest.Marker {
		return nil
	}
	return h.tx.writes.Delete(spaceLive.object(h.object))
}

func (h *History) save(usage BucketUsage) error {
	if err := h.tx.addBucketUsage(h.object.Bucket, usage); err != nil {
		return err
	}
	if h.head.newest == 0 {
		return h.tx.writes.Delete(spaceHead.object(h.object))
	}
	return h.tx.put(spaceHead.object(h.object), &h.head)
}
