package meta

// A tier may keep only the newest keys of each folder. Those folders have a list
// of their keys, newest first, and a count that tells without a walk whether
// there are too many. A folder is named by an Object whose key is its prefix.

type folderEntry struct{ key Key }

func (e *folderEntry) fields(c *codec) { text(c, &e.key) }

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

// WalkFolder calls fn for the size keys of a folder, the last written first. It
// stops by count, so that it never steps over the tombstones of evicted keys.
func (r Reader) WalkFolder(folder Object, size int64, fn func(Key) error) error {
	return scanRecords(r, spaceFolderEntry.object(folder), nil, func(_ []byte, e folderEntry) error {
		err := fn(e.key)
		if size--; err == nil && size <= 0 {
			return ErrStop
		}
		return err
	})
}
