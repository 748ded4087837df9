package meta

import "encoding/binary"

// A tier may keep only the newest keys of each folder. Those folders have a list
// of their keys, newest first, and a count that tells without a walk whether
// there are too many. A folder is named by an Object whose key is its prefix.

type folderEntry struct {
	key Key
	// repeated is the position of the last skipped write of its current version, or zero.
	repeated Seq
}

func (e *folderEntry) fields(c *codec) {
	text(c, &e.key)
	c.optional(1, e.repeated != 0, func() { number(c, &e.repeated) })
}

type folderSize int64

func (s *folderSize) fields(c *codec) { number(c, s) }

func folderEntryKey(folder Object, seq Seq) indexKey {
	return spaceFolderEntry.object(folder).number(^uint64(seq))
}

// FolderSize returns how many keys a folder counts.
func (r Reader) FolderSize(folder Object) (int64, error) {
	var size folderSize
	_, err := r.get(spaceFolder.object(folder), &size)
	return int64(size), err
}

func (t *Tx) resizeFolder(folder Object, by int64) error {
	size, err := t.FolderSize(folder)
	switch size += by; {
	case err != nil:
		return err
	case size == 0:
		return t.writes.Delete(spaceFolder.object(folder))
	}
	return t.put(spaceFolder.object(folder), new(folderSize(size)))
}

// WalkFolder is WalkFolderWrites without the positions.
func (r Reader) WalkFolder(folder Object, size int64, fn func(Key) error) error {
	return r.WalkFolderWrites(folder, size, func(key Key, _ Seq) error { return fn(key) })
}

// WalkFolderWrites calls fn for the size keys of a folder, the one with the newest version
// first. A skipped write raises a key's lastWrite, but does not move it in this order.
// It stops by count, so that it never steps over the tombstones of evicted keys.
func (r Reader) WalkFolderWrites(folder Object, size int64, fn func(key Key, lastWrite Seq) error) error {
	return scanRecords(r, spaceFolderEntry.object(folder), nil, func(key []byte, e folderEntry) error {
		newest := Seq(^binary.BigEndian.Uint64(key[len(key)-8:]))
		err := fn(e.key, max(newest, e.repeated))
		if size--; err == nil && size <= 0 {
			return ErrStop
		}
		return err
	})
}
