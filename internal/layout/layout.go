// Package layout holds the plain values that say where a blob's bytes are. The
// blob store produces them and the index keeps them, and so neither of the two
// needs to import the other.
package layout

import (
	"bytes"
	"encoding/hex"
	"fmt"
)

type (
	// BlobID names immutable content.
	BlobID uint64
	// ID names one layout of a blob. It outlives any move of the same chunks.
	ID uint64
	// BackendName is the operator's name for a back end.
	BackendName string
)

// Format says how chunks are encoded. The numbers are stored.
type Format uint8

// The storage formats.
const (
	Plain      Format = 1
	Compressed Format = 2
	Encrypted  Format = 3
	Archive    Format = 4
)

// Validate refuses a format that this build does not have.
func (f Format) Validate() error {
	if f < Plain || f > Archive {
		return fmt.Errorf("there is no storage format %d: use 1 (plain), 2 (compressed), 3 (encrypted) or 4 (archive)", f)
	}
	return nil
}

// Compresses reports whether chunks of the format may be compressed.
func (f Format) Compresses() bool { return f >= Compressed }

// Encrypts reports whether chunks of the format are encrypted.
func (f Format) Encrypts() bool { return f >= Encrypted }

// KeyID is the fingerprint of a master key.
type KeyID [8]byte

func (id KeyID) String() string { return hex.EncodeToString(id[:]) }

// Sealed is a secret that is encrypted under a master key.
type Sealed struct {
	Master KeyID
	Box    string
}

// PackID names a pack. It is a time-ordered UUID and not a counter, so that an
// index that is behind its back end can never reuse the name of a pack.
type PackID [16]byte

func (id PackID) String() string { return hex.EncodeToString(id[:]) }

// Compare orders ids as their bytes.
func (id PackID) Compare(other PackID) int { return bytes.Compare(id[:], other[:]) }

// Pack is a pack together with the back end that has it.
type Pack struct {
	Backend BackendName
	ID      PackID
}

func (p Pack) String() string { return fmt.Sprintf("%s/%s", p.Backend, p.ID) }

// Segment is a run of chunks in one pack: a whole PUT, or one uploaded part.
type Segment struct {
	Format Format
	Pack   Pack
	// Offset and Length give the stored bytes' place in the pack.
	Offset, Length int64
	// Size is the length of the content.
	Size int64
	// Seed is random and enters every chunk's checksum, so that an intact chunk
	// of another segment does not pass for one of this.
	Seed uint64
	// Indexed says that chunks vary in length, and that a table of their
	// positions follows them.
	Indexed bool
	// Key is the segment's own data key, if its format encrypts.
	Key Sealed
}

// Layout is one way in which a blob is stored: its segments, in order.
type Layout struct {
	ID       ID
	Segments []Segment
	// Base, if set, says that the segments hold a delta against that blob, for
	// content whose length is Rebuilds.
	Base     BlobID
	Rebuilds int64
}

// ContentSize returns the length of the blob's content.
func (l Layout) ContentSize() int64 {
	if l.Base != 0 {
		return l.Rebuilds
	}
	return l.Size()
}

// Size returns the length of what the segments hold: the content, or a delta.
func (l Layout) Size() int64 {
	var size int64
	for i := range l.Segments {
		size += l.Segments[i].Size
	}
	return size
}

// StoredSize returns the bytes that the layout takes in its packs.
func (l Layout) StoredSize() int64 {
	var size int64
	for i := range l.Segments {
		size += l.Segments[i].Length
	}
	return size
}
