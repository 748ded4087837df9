package simulation

import (
	"crypto/md5"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"s3gateway/internal/retention"
	"s3gateway/meta"
)

// The model is S3 as its documentation tells it, written for plainness. It takes
// nothing from the engine but the ids that the engine makes up.

type content struct {
	data []byte
	md5  [md5.Size]byte
}

func newContent(data []byte) content { return content{data, md5.Sum(data)} }

func (c content) etag() meta.ETag { return meta.ETag(fmt.Sprintf("%x", c.md5)) }

type entry struct {
	id     meta.VersionID
	number meta.VersionNumber
	marker bool
	etag   meta.ETag
	note   string
	content
	tagged, pinned, archived bool
	// order counts writes to the bucket.
	order                                  int
	written, currentSince, noncurrentSince time.Time
}

// history has a key's entries, oldest first.
type history struct {
	entries []entry
}

type upload struct {
	key   meta.Key
	id    meta.UploadID
	note  string
	parts map[meta.PartNumber]content
}

type bucket struct {
	handle     meta.Bucket
	versioning meta.Versioning
	keys       map[meta.Key]history
	// numbers has each key's last version number, which its events keep alive.
	numbers map[meta.Key]meta.VersionNumber
	uploads []*upload
	writes  int
	now     func() time.Time
	rules   []rule
	// tier applies to all keys but those with the prefix exempt, if that is set.
	tier   retention.Tier
	exempt string
}

// add puts a new entry on top. Unless versioning is enabled it is the null
// version, and replaces the one before.
func (b *bucket) add(key meta.Key, e entry) entry {
	h, now := b.keys[key], b.timeFor(key)
	if n := len(h.entries); n > 0 {
		h.entries[n-1].noncurrentSince = now
	}
	b.writes++
	e.order, e.written, e.currentSince, e.pinned = b.writes, now, now, false
	if b.versioning != meta.VersioningEnabled {
		e.id = meta.NullVersion
		h.entries = without(h.entries, e.id)
	}
	if e.number = 0; !e.marker {
		b.numbers[key]++
		e.number = b.numbers[key]
	}
	h.entries = append(h.entries, e)
	b.keys[key] = h
	return e
}

func (b *bucket) remove(key meta.Key, id meta.VersionID) {
	h, now := b.keys[key], b.timeFor(key)
	top, _ := b.find(key, "")
	if h.entries = without(h.entries, id); len(h.entries) == 0 {
		delete(b.keys, key)
		return
	}
	if b.keys[key] = h; top.id == id {
		h.entries[len(h.entries)-1].currentSince = now
	}
}

// timeFor is the clock, except that time never runs backwards for one key.
func (b *bucket) timeFor(key meta.Key) time.Time {
	if top, _ := b.find(key, ""); top.currentSince.After(b.now()) {
		return top.currentSince
	}
	return b.now()
}

func without(entries []entry, id meta.VersionID) []entry {
	return slices.DeleteFunc(entries, func(e entry) bool { return e.id == id })
}

// find returns the entry with an id, or the newest if id is empty.
func (b *bucket) find(key meta.Key, id meta.VersionID) (entry, bool) {
	for _, e := range slices.Backward(b.keys[key].entries) {
		if id == "" || e.id == id {
			return e, true
		}
	}
	return entry{}, false
}

func (b *bucket) live(key meta.Key) (entry, bool) {
	e, found := b.find(key, "")
	return e, found && !e.marker
}

func versionLine(key meta.Key, id meta.VersionID, number meta.VersionNumber, newest bool, etag meta.ETag, size int) string {
	return fmt.Sprintf("%q %s #%d newest=%v etag=%s size=%d", key, id, number, newest, etag, size)
}

// list returns a whole listing: of all entries, or of the live ones.
func (b *bucket) list(prefix, delimiter string, all bool) (lines, prefixes []string) {
	for _, key := range slices.Sorted(maps.Keys(b.keys)) {
		rest, matches := strings.CutPrefix(string(key), prefix)
		if _, live := b.live(key); !matches || !live && !all {
			continue
		}
		if folder, _, rolled := strings.Cut(rest, delimiter); rolled && delimiter != "" {
			prefixes = append(prefixes, prefix+folder+delimiter)
			continue
		}
		entries := b.keys[key].entries
		for i, e := range slices.Backward(entries) {
			if newest := i == len(entries)-1; newest || all {
				lines = append(lines, versionLine(key, e.id, e.number, newest, e.etag, len(e.data)))
			}
		}
	}
	return lines, slices.Compact(prefixes)
}

// describe writes down all that a client could learn of the bucket.
func (b *bucket) describe() []string {
	lines, _ := b.list("", "", true)
	for _, key := range slices.Sorted(maps.Keys(b.keys)) {
		for _, e := range slices.Backward(b.keys[key].entries) {
			if !e.marker {
				lines = append(lines, contentLine(e))
			}
		}
	}
	byKey := func(a, b *upload) int { return strings.Compare(string(a.key), string(b.key)) }
	for _, u := range slices.SortedStableFunc(slices.Values(b.uploads), byKey) {
		lines = append(lines, fmt.Sprintf("upload %q %s", u.key, u.id))
		for _, n := range slices.Sorted(maps.Keys(u.parts)) {
			lines = append(lines, fmt.Sprintf("part %d %s", n, u.parts[n].etag()))
		}
	}
	return append(lines, fmt.Sprintf("versioning %d", b.versioning))
}

func contentLine(e entry) string {
	return fmt.Sprintf("content %s %x tagged=%v pinned=%v archived=%v written=%v", e.note, e.md5, e.tagged, e.pinned, e.archived, e.written.UnixMilli())
}
