package meta

import "encoding/binary"

// firstSettings is how many kinds of setting format 1 had. It is part of a bucket's record, and
// does not grow with the list of kinds.
const firstSettings = 6

// revisions has the revision of each of a bucket's settings.
type revisions struct {
	first [firstSettings]Seq
	// later has an entry for each later kind that is set, in their order: the kind's byte, and the
	// revision in eight. It is a string so that a Bucket stays a plain, comparable value.
	later string
}

const laterEntrySize = 1 + 8

func (r *revisions) laterFields(c *codec) {
	if text(c, &r.later); len(r.later)%laterEntrySize != 0 {
		c.fail("bad list of settings")
	}
}

// find returns where a later kind's entry is or belongs.
func (r *revisions) find(s Setting) (at int, found bool) {
	for at < len(r.later) && Setting(r.later[at]) < s {
		at += laterEntrySize
	}
	return at, at < len(r.later) && Setting(r.later[at]) == s
}

func (r *revisions) get(s Setting) Seq {
	if s < firstSettings {
		return r.first[s]
	}
	at, found := r.find(s)
	if !found {
		return 0
	}
	return Seq(binary.BigEndian.Uint64([]byte(r.later[at+1 : at+laterEntrySize])))
}

// set takes zero for a setting that is removed.
func (r *revisions) set(s Setting, revision Seq) {
	if s < firstSettings {
		r.first[s] = revision
		return
	}
	at, found := r.find(s)
	before, after := r.later[:at], r.later[at:]
	if found {
		after = after[laterEntrySize:]
	}
	if revision != 0 {
		before += string(binary.BigEndian.AppendUint64([]byte{byte(s)}, uint64(revision)))
	}
	r.later = before + after
}
