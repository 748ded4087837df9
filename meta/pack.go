package meta

import (
	"cmp"
	"errors"
	"time"

	"s3gateway/internal/layout"
)

// Round counts the packs that have been found dead, in the order of their commits.
type Round uint64

// PackRecord exists from before a pack is created until after it is deleted.
// So every pack has one whenever the power fails, and a pack without one is not
// this index's to delete.
type PackRecord struct {
	announced time.Time
	// Writer is who announced it, on a shared index.
	Writer MemberID
	// Closed says that nothing new may refer to it, and that it was Size long then.
	Closed bool
	Size   int64
	// Died, if not zero, is the round in which it was found without live bytes.
	Died Round
}

func (p *PackRecord) fields(c *codec) {
	c.time(&p.announced)
	number(c, &p.Writer)
	c.flag(&p.Closed)
	number(c, &p.Size)
	number(c, &p.Died)
}

// ErrPackClosed reports bytes that were given up before their commit, as their writer
// seemed to have stopped.
var ErrPackClosed = errors.New("the write took so long that it was given up")

// AnnouncePack records a pack that is about to be created. It is queued at
// once, so that it is freed if nothing ever comes to refer to it.
func (t *Tx) AnnouncePack(p layout.Pack, writer MemberID, now time.Time) error {
	return errors.Join(t.put(spacePack.pack(p), &PackRecord{announced: now, Writer: writer}), t.queuePack(p))
}

// Pack returns the record of a pack that has been announced and not forgotten.
func (r Reader) Pack(p layout.Pack) (record PackRecord, found bool, err error) {
	found, err = r.get(spacePack.pack(p), &record)
	return record, found, err
}

// WalkPacks calls fn for every pack that has a record.
func (r Reader) WalkPacks(fn func(layout.Pack)) error {
	return r.scan(spacePack.key(), nil, func(key, _ []byte) error {
		p, err := parsePack(key)
		fn(p)
		return err
	})
}

// ClaimSegment counts a newly written segment as live.
//
// Reading the pack's record orders this against SettlePack. So a commit that arrives
// late, from a stalled gateway or after its sender gave up on it, either counts before
// the pack is judged, or fails.
func (t *Tx) ClaimSegment(s layout.Segment) error {
	if record, found, err := t.Pack(s.Pack); err != nil || !found || record.Closed {
		return cmp.Or(err, ErrPackClosed)
	}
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

// Round returns the last round.
func (r Reader) Round() (Round, error) { return GetStoreSetting[Round](r, roundSetting) }

// SettlePack closes a pack and takes it off the queue, unless it has no live bytes: then
// it returns the round in which it died. Whatever of its size is not live is counted
// as dead, including bytes that were written and never committed, and it
// is listed for compaction if there is any. It passes over a pack that is not known.
func (t *Tx) SettlePack(p layout.Pack, size int64) (died Round, err error) {
	was, found, err := t.Pack(p)
	if err != nil || !found {
		return 0, err
	}
	space, err := t.PackSpace(p)
	if err != nil {
		return 0, err
	}
	if uncounted := size - space.Live - space.Dead; uncounted > 0 {
		space.Dead, err = space.Dead+uncounted, t.addSpace(p, Space{Dead: uncounted})
	}
	record := was
	if record.Closed, record.Size = true, size; space.Live == 0 && record.Died == 0 {
		last, roundErr := t.Round()
		record.Died = last + 1
		err = errors.Join(err, roundErr, putRevision(t, roundSetting.key(), record.Died, 0))
	}
	if record != was {
		err = errors.Join(err, t.put(spacePack.pack(p), &record))
	}
	if space.Live == 0 {
		// An empty pack may have to wait for its readers, but not for compaction.
		return record.Died, errors.Join(err, t.deleteIfThere(spaceSparsePack.pack(p)))
	}
	if space.Dead > 0 {
		err = errors.Join(err, t.put(spaceSparsePack.pack(p), &space))
	}
	return 0, errors.Join(err, t.writes.Delete(spacePackQueue.pack(p)))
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
