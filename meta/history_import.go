package meta

import (
	"errors"
	"time"
)

// Admission is where an entry of a source stands in a key's history. It is valid
// until that history changes.
type Admission struct {
	Standing Standing
	// Fits says that an Awaited entry's place is still good, and Buried that it lies
	// below the newest entry.
	Fits, Buried bool

	entry SourceEntry
	known importedID
	// older and newer are the neighbours of that place, where there are any.
	older, newer Version
}

// Admission looks up an entry of the key's source.
func (h *History) Admission(e SourceEntry) (a Admission, err error) {
	a.entry = e
	if a.known, _, err = h.tx.importedID(h.object, e.ID); err != nil {
		return a, err
	}
	if a.Standing = a.known.standing(&e); a.Standing != Awaited {
		return a, nil
	}
	// Numbers start again when nothing of a key remains, so a kept one can be taken.
	a.Fits, a.Buried = true, a.known.seq < h.head.newest
	err = h.Walk(func(v *Version) error {
		numbered := !v.Marker && !e.Marker
		if v.Seq > a.known.seq {
			a.newer, a.Fits = *v, a.Fits && (!numbered || v.Number > a.known.number)
			return nil
		}
		if a.older.Seq == 0 {
			a.older = *v
		}
		if a.Fits = a.Fits && (!numbered || v.Number < a.known.number); v.Marker && !e.Marker {
			return nil
		}
		return ErrStop
	})
	return a, err
}

// Reserve keeps a place, above all others, for an Unseen entry that could not be
// copied. The caller records an event, so that the key's numbers go on.
func (h *History) Reserve(a Admission, now time.Time) (err error) {
	kept := importedID{absent: true, print: a.entry.print()}
	if kept.seq, err = h.tx.nextSeq(); err != nil {
		return err
	}
	if !a.entry.Marker {
		h.head.lastNumber++
		kept.number = h.head.lastNumber
	}
	at := h.advance(spanTime(a.entry.Modified, now))
	if h.head.born.IsZero() {
		h.head.born = at
	}
	if h.head.newest != 0 && h.head.superseded.IsZero() {
		h.head.superseded = at
	}
	return h.remember(a, kept)
}

func (h *History) remember(a Admission, i importedID) error {
	return errors.Join(h.tx.put(importedIDKey(h.object, a.entry.ID), &i), h.tx.countImported(h.object.Bucket, i.count()-a.known.count()))
}

// Import adds v as an entry of the source, in the place that was kept for it or
// else as the newest. Like Append it sets v's stamp, number, time and spans, and
// leaves the removal of a previous null version to its caller.
func (h *History) Import(v *Version, a Admission, now time.Time) (err error) {
	if v.Stamp, err = h.tx.newStamp(); err != nil {
		return err
	}
	v.SourceID, v.Modified, v.Spans, v.Number = a.entry.ID, a.entry.Modified, nil, 0
	if a.Fits {
		v.Seq, v.Number = a.known.seq, a.known.number
	} else if !v.Marker {
		v.Number = h.head.lastNumber + 1
	}
	if v.SourceID == NullVersion {
		v.nonce, h.head.null = 0, v.Seq
	}
	h.head.lastNumber = max(h.head.lastNumber, v.Number)
	if err := h.remember(a, importedID{slot: slot{v.Seq, v.Number}, print: a.entry.print()}); err != nil {
		return err
	}
	from := spanTime(v.Modified, now)
	if v.Seq < h.head.newest {
		return h.bury(v, a, from)
	}
	from = h.advance(from)
	// What could not be copied ended the previous span: in its time the key shows
	// nothing, as it does for a version that has been removed.
	until := from
	if at := h.head.superseded; !at.IsZero() && at.Before(from) {
		until = h.advance(at)
	}
	return h.push(v, until, from)
}

// bury puts v between its neighbours, and gives it the time between theirs. Its
// span begins and ends in one epoch, so no snapshot changes.
func (h *History) bury(v *Version, a Admission, from time.Time) (err error) {
	to := a.newer.Spans[0].From
	if a.older.Seq != 0 && from.Before(a.older.Spans[0].From) {
		from = a.older.Spans[0].From
	}
	if from.After(to) {
		from = to
	}
	if a.older.Seq != 0 && a.older.Spans[0].To.After(from) {
		a.older.Spans[0].To = from
		err = h.Update(a.older)
	}
	if from.Before(h.head.born) {
		h.head.born = from
	}
	v.Spans = []Span{{From: from, To: to, FromEpoch: h.Epoch, ToEpoch: h.Epoch}}
	h.head.count(v, 1)
	return errors.Join(err, h.Update(*v))
}

// spanTime brings a source's time within what a span can have. One in the future
// would be forced on later writes, and the start of 1970 is stored as "never".
func spanTime(t, now time.Time) time.Time {
	return time.UnixMilli(max(1, min(t.UnixMilli(), now.UnixMilli()))).UTC()
}
