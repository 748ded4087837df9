package meta

import (
	"errors"
	"math/bits"
	"time"
)

// TierName names a retention tier.
type TierName string

// Filing is how a key's rules and tier want it kept track of.
type Filing struct {
	// Tier is the one that its usage is counted under.
	Tier TierName
	// Due is when to look at it next, or zero.
	Due time.Time
	// Trim says that a limit on counts has yet to be applied in full.
	Trim bool
	// InFolder counts it among the keys of Folder, while it has a current version.
	InFolder bool
	Folder   Key
}

// head sums up a key that has any version or delete marker. Every change to
// the key's history reads and writes it, which puts those changes in order.
type head struct {
	newest Seq
	// null is where the null version is, or last was.
	null Seq
	// superseded is when the source of an import replaced the newest entry with one
	// that could not be copied.
	superseded time.Time
	remnant
	versions, markers int64
	bytes             int64
	filing            Filing
}

func (h *head) fields(c *codec) {
	number(c, &h.newest)
	number(c, &h.null)
	c.time(&h.superseded)
	h.remnant.fields(c)
	number(c, &h.versions)
	number(c, &h.markers)
	number(c, &h.bytes)
	text(c, &h.filing.Tier)
	c.time(&h.filing.Due)
	c.flag(&h.filing.Trim)
	c.flag(&h.filing.InFolder)
	text(c, &h.filing.Folder)
}

func (h *head) count(v *Version, n int64) {
	if v.Marker {
		h.markers += n
	} else {
		h.versions, h.bytes = h.versions+n, h.bytes+n*v.Size
	}
}

func (h *head) usage(newest *Version) BucketUsage {
	u := BucketUsage{NoncurrentVersions: h.versions, NoncurrentBytes: h.bytes, DeleteMarkers: h.markers}
	if h.newest != 0 && !newest.Marker {
		u = u.Plus(BucketUsage{CurrentVersions: 1, CurrentBytes: newest.Size, NoncurrentVersions: -1, NoncurrentBytes: -newest.Size})
	}
	return u
}

func (r Reader) head(o Object) (h head, found bool, err error) {
	found, err = r.get(spaceHead.object(o), &h)
	return h, found, err
}

// Filing returns how a key is kept track of.
func (r Reader) Filing(o Object) (Filing, error) {
	h, _, err := r.head(o)
	return h.filing, err
}

// Born returns when a key that has any version, delete marker or event came into being.
func (r Reader) Born(o Object) (time.Time, error) {
	h, found, err := r.head(o)
	if err == nil && !found {
		_, err = r.get(spaceRemnant.object(o), &h.remnant)
	}
	return h.born, err
}

// depthKey lists a key by the power of two that its number of versions has
// reached, deepest first, and so changes rarely. It is nil for a single version.
func depthKey(o Object, versions int64) indexKey {
	if versions < 2 {
		return nil
	}
	return append(spaceDepth.key(), ^byte(bits.Len64(uint64(versions)))).number(uint64(o.Bucket)).escaped(o.Key).text(terminator)
}

// refile moves a key from what one head says to what another does, in each of
// the lists that follow from a head.
func (t *Tx) refile(o Object, from, to *head, newest *Version) error {
	err := t.reschedule(DueQueue, Task{Due: from.filing.Due, Object: o}, to.filing.Due)
	if bits.Len64(uint64(from.versions)) != bits.Len64(uint64(to.versions)) {
		if key := depthKey(o, from.versions); key != nil {
			err = errors.Join(err, t.writes.Delete(key))
		}
		if key := depthKey(o, to.versions); key != nil {
			err = errors.Join(err, t.writes.Set(key, nil))
		}
	}
	if from.newest == to.newest && from.filing.InFolder == to.filing.InFolder && from.filing.Folder == to.filing.Folder {
		return err
	}
	if folder := (Object{o.Bucket, from.filing.Folder}); from.filing.InFolder {
		err = errors.Join(err, t.writes.Delete(folderEntryKey(folder, from.newest)), t.resizeFolder(folder, -1))
	}
	if folder := (Object{o.Bucket, to.filing.Folder}); to.filing.InFolder {
		err = errors.Join(err, t.put(folderEntryKey(folder, to.newest), &folderEntry{o.Key, newest.Repeated.Seq}), t.resizeFolder(folder, 1))
	}
	return err
}

// WalkDeepKeys calls fn for keys with several versions. Each has at least half
// as many as any that follows.
func (r Reader) WalkDeepKeys(fn func(o Object, versions int64) error) error {
	return r.scan(spaceDepth.key(), nil, func(key, _ []byte) error {
		o, err := parseObject(key[1:])
		if err != nil {
			return err
		}
		var h head
		if err := r.require(spaceHead.object(o), &h); err != nil {
			return err
		}
		return fn(o, h.versions)
	})
}
