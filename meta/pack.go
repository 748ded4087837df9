package meta

import (
	"errors"
	"time"

	"s3gateway/internal/layout"
)

// packRecord exists from before a pack is created until after it is deleted.
// So every pack has one whenever the power fails, and a pack without one is not
// this index's to delete.
type packRecord struct{ announced time.Time }

func (p *packRecord) fields(c *codec) { c.time(&p.announced) }

// AnnouncePack records a pack that is about to be created. It is queued at
// once, so that it is freed if nothing ever comes to refer to it.
func (t *Tx) AnnouncePack(p layout.Pack, now time.Time) error {
	return errors.Join(t.put(spacePack.pack(p), &packRecord{now}), t.queuePack(p))
}

// HasPack reports whether a pack has been announced and not forgotten.
func (r Reader) HasPack(p layout.Pack) (bool, error) {
	return r.get(spacePack.pack(p), new(packRecord))
}

// ClaimSegment counts a newly written segment as live.
func (t *Tx) ClaimSegment(s layout.Segment) error {
	return errors.Join(t.addSpace(s.Pack, Space{Live: s.Length}), t.addKeyUsage(&s, 1))
}

func (t *Tx) freeSegment(s *layout.Segment) error {
	return errors.Join(t.addSpace(s.Pack, Space{Live: -s.Length, Dead: s.Length}), t.addKeyUsage(s, -1), t.queuePack(s.Pack))
}

func (t *Tx) queuePack(p layout.Pack) error { return t.writes.Set(spacePackQueue.pack(p), nil) }

// QueuedPacks returns up to limit packs that may have become dead, beginning
// after a pack, which may be the zero value.
func (r Reader) QueuedPacks(after layout.Pack, limit int) (packs []layout.Pack, err error) {
	err = r.scan(spacePackQueue.key(), spacePackQueue.pack(after).text("\x00"), func(key, _ []byte) error {
		if len(packs) == limit {
			return ErrStop
		}
		p, err := parsePack(key)
		packs = append(packs, p)
		return err
	})
	return packs, err
}

// SettlePack takes a pack that will grow no more off the queue, unless it has
// no live bytes, which it reports. Whatever of its size is not live is counted
// as dead, including bytes that were written and never committed, and it
// is listed for compaction if there is any.
func (t *Tx) SettlePack(p layout.Pack, size int64) (dead bool, err error) {
	space, err := t.PackSpace(p)
	if err != nil {
		return false, err
	}
	if uncounted := size - space.Live - space.Dead; uncounted > 0 {
		space.Dead, err = space.Dead+uncounted, t.addSpace(p, Space{Dead: uncounted})
	}
	if err != nil || space.Live == 0 {
		// An empty pack may have to wait for its readers, but not for compaction.
		return true, errors.Join(err, t.deleteIfThere(spaceSparsePack.pack(p)))
	}
	if space.Dead > 0 {
		err = t.put(spaceSparsePack.pack(p), &space)
	}
	return false, errors.Join(err, t.writes.Delete(spacePackQueue.pack(p)))
}

// ForgetPack removes the records of a pack that has been deleted.
func (t *Tx) ForgetPack(p layout.Pack) error {
	space, err := t.PackSpace(p)
	return errors.Join(err,
		t.writes.Add(backendUsageKey(p.Backend), Space{Dead: -space.Dead}.counters()),
		t.writes.Delete(spacePackUsage.pack(p)),
		t.writes.Delete(spacePackQueue.pack(p)),
		t.writes.Delete(spacePack.pack(p)))
}
