package meta

import (
	"s3gateway/internal/layout"
)

// A suspect is a blob that somebody failed to read. The entry has no name in it, so a purge
// leaves nothing behind, and it says no more than that the blob has to be read again.

func suspectKey(id layout.BlobID) indexKey { return spaceSuspect.key().number(uint64(id)) }

// SetSuspect adds a blob to the suspects, or takes it off. It writes nothing if that is so already.
func (t *Tx) SetSuspect(id layout.BlobID, suspect bool) error {
	if !suspect {
		return t.deleteIfThere(suspectKey(id))
	}
	if found, err := t.IsSuspect(id); err != nil || found {
		return err
	}
	return t.writes.Set(suspectKey(id), nil)
}

// IsSuspect reports whether a blob is among the suspects.
func (r Reader) IsSuspect(id layout.BlobID) (bool, error) {
	_, found, err := r.kv.Get(suspectKey(id))
	return found, err
}

// Suspects returns the suspects. Some may have been deleted or repaired since.
func (r Reader) Suspects() (map[layout.BlobID]bool, error) {
	suspects := make(map[layout.BlobID]bool)
	err := r.scan(spaceSuspect.key(), nil, func(key, _ []byte) error {
		id, err := parseNumber(key)
		suspects[layout.BlobID(id)] = true
		return err
	})
	return suspects, err
}
