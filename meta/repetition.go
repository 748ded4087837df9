package meta

import "time"

// Repetition is a write that made no version, because it equalled the current one.
type Repetition struct {
	At  time.Time
	Seq Seq
}

func (r *Repetition) fields(c *codec) {
	c.time(&r.At)
	number(c, &r.Seq)
}

// LastWrite returns when a client last stored this version, and that write's position.
// They are those of the version itself, unless a later write was skipped as unchanged.
func (v *Version) LastWrite() (time.Time, Seq) {
	if v.Repeated.Seq == 0 {
		return v.Modified, v.Seq
	}
	return v.Repeated.At, v.Repeated.Seq
}

// RepeatNewest notes a write that was skipped because it equalled the current version.
func (h *History) RepeatNewest(now time.Time) error {
	seq, err := h.tx.nextSeq()
	if err != nil {
		return err
	}
	v := h.newest
	// A clock that has stepped back must not bring an expiry forward.
	at := h.advance(now)
	if before, _ := v.LastWrite(); before.After(at) {
		at = before
	}
	v.Repeated = Repetition{at, seq}
	if err := h.setNewest(&v); err != nil {
		return err
	}
	if !h.saved.filing.InFolder {
		return nil
	}
	folder := Object{h.object.Bucket, h.saved.filing.Folder}
	return h.tx.put(folderEntryKey(folder, v.Seq), &folderEntry{h.object.Key, seq})
}
