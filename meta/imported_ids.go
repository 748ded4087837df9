package meta

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"s3gateway/internal/kv"
)

// The longest key and version id, in bytes.
const (
	MaxKeyLength       = 1024
	MaxVersionIDLength = 1024
)

// importable reports whether another server's id can be kept. It must be able to
// travel in a header.
func (id VersionID) importable() bool {
	s := string(id)
	return s != "" && len(s) <= MaxVersionIDLength && utf8.ValidString(s) && !strings.ContainsFunc(s, unicode.IsControl) && strings.Trim(s, " ") == s
}

// Importable reports whether the entry's key and id can be kept.
func (e *SourceEntry) Importable() bool {
	return e.Key != "" && len(e.Key) <= MaxKeyLength && utf8.ValidString(string(e.Key)) && e.ID.importable()
}

// Accepts reports whether the bucket could have a version with the id.
func (b Bucket) Accepts(id VersionID) bool { return id.WellFormed() || b.Imported && id.importable() }

// importedID leads from another server's version id to a position. It outlives
// the version, so that a listing can resume from the id, and so that no later
// pass brings back what was deleted here.
type importedID struct {
	slot
	// absent says that the version could not be copied, and its slot is kept free.
	absent bool
	print  string
}

// slot is a place in a key's history.
type slot struct {
	seq    Seq
	number VersionNumber
}

func (i *importedID) fields(c *codec) {
	number(c, &i.seq)
	number(c, &i.number)
	c.flag(&i.absent)
	text(c, &i.print)
}

// importedIDKey hashes the id, since the longest one would not fit beside the
// longest key in an index key of every engine.
func importedIDKey(o Object, id VersionID) indexKey {
	digest := sha256.Sum256([]byte(id))
	return append(spaceImportedID.object(o), digest[:16]...)
}

func (r Reader) importedID(o Object, id VersionID) (i importedID, found bool, err error) {
	found, err = r.get(importedIDKey(o, id), &i)
	return i, found, err
}

// Standing is what a bucket knows of an entry of its source.
type Standing uint8

// The standings.
const (
	// Unseen has not been met before.
	Unseen Standing = iota
	// Awaited could not be copied, and has a place kept for it.
	Awaited
	// Taken has been copied. It may have been deleted since.
	Taken
)

func (i *importedID) standing(e *SourceEntry) Standing {
	switch {
	case i.seq == 0 || i.print != e.print():
		return Unseen
	case i.absent:
		return Awaited
	}
	return Taken
}

// Standings looks up a page of entries. It moves one cursor forwards, which costs
// an index across a network far fewer round trips than a read for each.
func (r Reader) Standings(id BucketID, entries []SourceEntry) (standings []Standing, err error) {
	type lookup struct {
		key   indexKey
		entry int
	}
	var lookups []lookup
	for i := range entries {
		if e := &entries[i]; e.Importable() {
			lookups = append(lookups, lookup{importedIDKey(Object{id, e.Key}, e.ID), i})
		}
	}
	if standings = make([]Standing, len(entries)); len(lookups) == 0 {
		return standings, nil
	}
	slices.SortFunc(lookups, func(a, b lookup) int { return bytes.Compare(a.key, b.key) })
	c, err := r.kv.Range(lookups[0].key, kv.PrefixEnd(lookups[len(lookups)-1].key))
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, c.Close()) }()
	for n, l := range lookups {
		if (n == 0 || bytes.Compare(c.Key(), l.key) < 0) && !c.Seek(l.key) {
			break
		}
		if !bytes.Equal(c.Key(), l.key) {
			continue
		}
		var known importedID
		value, err := c.Value()
		if err == nil {
			err = decode(l.key, value, &known)
		}
		if err != nil {
			return nil, err
		}
		standings[l.entry] = known.standing(&entries[l.entry])
	}
	return standings, nil
}

// ImportedCount returns how many ids of a bucket stand as Taken.
func (r Reader) ImportedCount(id BucketID) (int64, error) {
	c, err := r.counters(spaceImportedCount.bucket(id))
	return c.At(0), err
}

func (i *importedID) count() int64 {
	if i.seq == 0 || i.absent {
		return 0
	}
	return 1
}

func (t *Tx) countImported(id BucketID, n int64) error {
	if n == 0 {
		return nil
	}
	return t.writes.Add(spaceImportedCount.bucket(id), kv.Counters{n})
}

// ForgetImportedIDs removes up to limit ids of a scope's keys that have no entry
// left, and returns how many. It stops at the first key that covers refuses.
func (t *Tx) ForgetImportedIDs(scope Scope, covers func(Key) bool, limit int) (n int, err error) {
	var last Object
	var exists bool
	err = scanRecords(t.Reader, spaceImportedID.scope(scope), nil, func(key []byte, i importedID) error {
		o, err := parseObject(key)
		if err == nil && (n == limit || !covers(o.Key)) {
			return ErrStop
		}
		if err == nil && o != last {
			last = o
			_, exists, err = t.head(o)
		}
		if err != nil || exists {
			return err
		}
		n++
		return errors.Join(t.writes.Delete(bytes.Clone(key)), t.countImported(o.Bucket, -i.count()))
	})
	return n, err
}

// reapImports removes some of what imports left in a deleted bucket, and reports
// whether there was any.
func (t *Tx) reapImports(id BucketID) (worked bool, err error) {
	for _, s := range []space{spaceImportedID, spaceImportStack, spaceImportFailure, spaceImportedCount} {
		if n, err := t.deleteRange(s.bucket(id), kv.PrefixEnd(s.bucket(id)), 1024); err != nil || n > 0 {
			return true, err
		}
	}
	return false, nil
}
