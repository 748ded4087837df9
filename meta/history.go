package meta

import (
	"errors"
	"fmt"
	"slices"
	"time"
)

const maxSpans = 256

// History changes one object's versions within a transaction, and keeps the
// live record and the spans in step. It leaves blobs to its caller, who must
// Save it in the end.
type History struct {
	tx     *Tx
	object Object
	head   head
	newest Version
	// saved and savedUsage are what the index has.
	saved      head
	savedUsage BucketUsage
	// remnantSaved says that the index has the key's remnant in place of a head.
	remnantSaved bool
	recorded     bool
	// Epoch is the bucket's, and must be set before the newest entry changes.
	Epoch SnapshotNumber
}

// History opens an object's history. Only one may be in use for an object.
func (t *Tx) History(o Object) (*History, error) {
	h := &History{tx: t, object: o}
	found, err := t.get(spaceHead.object(o), &h.head)
	if found && err == nil {
		err = t.require(versionKey(o, h.head.newest), &h.newest)
	} else if err == nil {
		h.remnantSaved, err = t.get(spaceRemnant.object(o), &h.head.remnant)
	}
	h.saved, h.savedUsage = h.head, h.head.usage(&h.newest)
	return h, err
}

// Newest returns the newest version or delete marker.
func (h *History) Newest() (v Version, found bool) { return h.newest, h.head.newest != 0 }

// Count returns the numbers of versions and delete markers.
func (h *History) Count() (versions, markers int64) { return h.head.versions, h.head.markers }

// Filing returns how the key was kept track of when it was last saved.
func (h *History) Filing() Filing { return h.saved.filing }

// Find looks up a version or delete marker by id.
func (h *History) Find(id VersionID) (v Version, found bool, err error) {
	if id == NullVersion {
		return h.At(h.head.null)
	}
	return h.tx.findByID(h.object, id, h.At)
}

// At looks up a version or delete marker by position.
func (h *History) At(seq Seq) (v Version, found bool, err error) {
	switch {
	case seq == 0 || h.head.newest == 0:
		return Version{}, false, nil
	case seq == h.head.newest:
		return h.newest, true, nil
	}
	return h.tx.VersionAt(h.object, seq)
}

// Walk calls fn for each version and delete marker, newest first. It stops by
// count, so that it never steps over the tombstones of older ones.
func (h *History) Walk(fn func(*Version) error) (err error) {
	left := h.head.versions + h.head.markers
	visit := func(_ []byte, v Version) error {
		err := fn(&v)
		if left--; err == nil && left == 0 {
			return ErrStop
		}
		return err
	}
	if left > 0 {
		if err = visit(nil, h.newest); err == nil {
			return scanRecords(h.tx.Reader, spaceVersion.object(h.object), versionKey(h.object, h.head.newest-1), visit)
		}
	}
	if errors.Is(err, ErrStop) {
		return nil
	}
	return err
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
	return h.push(v, now, now)
}

// push makes v current from a time, and ends the previous entry's span at another.
func (h *History) push(v *Version, until, from time.Time) error {
	if h.head.born.IsZero() || from.Before(h.head.born) {
		h.head.born = from
	}
	if h.head.newest != 0 {
		previous := h.newest
		previous.Spans = h.endSpan(previous.Spans, until)
		if err := h.tx.put(versionKey(h.object, previous.Seq), &previous); err != nil {
			return err
		}
	}
	h.head.count(v, 1)
	return h.promote(v, from)
}

// Update stores a change to a version's tags, ACL, lock, class, pin or blob.
func (h *History) Update(v Version) error {
	if v.Seq == h.head.newest {
		return h.setNewest(&v)
	}
	return h.tx.put(versionKey(h.object, v.Seq), &v)
}

// Remove removes a version or delete marker for good. If it was the newest, the
// one before it becomes current again.
func (h *History) Remove(v Version, now time.Time) error {
	if err := errors.Join(h.tx.writes.Delete(versionKey(h.object, v.Seq)), h.tx.dropManifest(&v)); err != nil {
		return err
	}
	switch h.head.count(&v, -1); {
	case h.head.versions+h.head.markers == 0:
		err := h.dropLive()
		h.head, h.newest = head{remnant: h.head.remnant}, Version{}
		return err
	case v.Seq != h.head.newest:
		return nil
	}
	older, err := h.before(v.Seq)
	if err != nil {
		return err
	}
	return h.promote(&older, h.advance(now))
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
	if from := h.newest.LastSpan().From; now.Before(from) {
		return from
	}
	return now
}

func (h *History) endSpan(spans []Span, now time.Time) []Span {
	spans = append([]Span(nil), spans...)
	if n := len(spans); n > 0 {
		spans[n-1].To, spans[n-1].ToEpoch = now, h.Epoch
	}
	return spans
}

func (h *History) promote(v *Version, now time.Time) error {
	// A version can become current any number of times. Time views forget the
	// oldest of those, but never one that a snapshot may need.
	if len(v.Spans) >= maxSpans {
		if at := slices.IndexFunc(v.Spans, func(s Span) bool { return s.FromEpoch == s.ToEpoch }); at >= 0 {
			v.Spans = slices.Delete(v.Spans, at, at+1)
		}
	}
	h.head.superseded = time.Time{}
	v.Spans = append(v.Spans, Span{From: now, FromEpoch: h.Epoch})
	return h.setNewest(v)
}

func (h *History) setNewest(v *Version) (err error) {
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

// Save stores the head, with the counters and lists that follow from it.
func (h *History) Save(f Filing) error {
	if !f.Due.IsZero() {
		f.Due = time.UnixMilli(f.Due.UnixMilli()).UTC()
	}
	if !f.InFolder || h.newest.Marker {
		f.InFolder, f.Folder = false, ""
	}
	if h.head.newest != 0 {
		h.head.filing = f
	}
	from, usage := h.saved, h.head.usage(&h.newest)
	if h.head == from && usage == h.savedUsage {
		return nil
	}
	err := errors.Join(
		h.tx.refile(h.object, &from, &h.head, &h.newest),
		h.tx.addUsage(h.object.Bucket, from.filing.Tier, BucketUsage{}.minus(h.savedUsage)),
		h.tx.addUsage(h.object.Bucket, h.head.filing.Tier, usage))
	h.saved, h.savedUsage = h.head, usage
	return errors.Join(err, h.saveHead())
}

// saveHead leaves a remnant of a key that has only events, so that its version
// numbers go on.
func (h *History) saveHead() (err error) {
	if h.head.newest != 0 {
		if h.remnantSaved {
			h.remnantSaved, err = false, h.tx.writes.Delete(spaceRemnant.object(h.object))
		}
		return errors.Join(err, h.tx.put(spaceHead.object(h.object), &h.head))
	}
	if h.remnantSaved = h.recorded; !h.recorded {
		_, h.remnantSaved, err = firstRecords[Event](h.tx.Reader, spaceEvent.object(h.object), nil, 0)
	}
	if h.remnantSaved {
		err = errors.Join(err, h.tx.put(spaceRemnant.object(h.object), &h.head.remnant))
	}
	return errors.Join(err, h.tx.writes.Delete(spaceHead.object(h.object)))
}
