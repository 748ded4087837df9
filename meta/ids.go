package meta

import (
	"encoding/binary"
	"math/rand/v2"

	"github.com/google/uuid"
)

type (
	// VersionID is a version's id in S3.
	VersionID string
	// UploadID is a multipart upload's id in S3.
	UploadID string
)

// NullVersion is the id of a version written while versioning was not enabled.
const NullVersion VersionID = "null"

const nonceMask = 1<<62 - 1

// Stamp is what an id is made of. The id is a version 8 UUID: 60 bits of
// position, so that a listing can resume from a record that is gone, and 62
// random bits, so that ids cannot be guessed or confused between stores.
type Stamp struct {
	Seq Seq
	// nonce is zero for a null version.
	nonce uint64
}

func (s *Stamp) fields(c *codec) {
	number(c, &s.Seq)
	number(c, &s.nonce)
}

func (t *Tx) newStamp() (Stamp, error) {
	seq, err := t.nextSeq()
	return Stamp{seq, 1 + rand.Uint64N(nonceMask)}, err
}

func (s Stamp) uuid() string {
	var id uuid.UUID
	binary.BigEndian.PutUint64(id[:], uint64(s.Seq)>>12<<16|0x8000|uint64(s.Seq)&0xfff)
	binary.BigEndian.PutUint64(id[8:], 1<<63|s.nonce)
	return id.String()
}

func parseStamp(text string) (Stamp, bool) {
	id, err := uuid.Parse(text)
	high := binary.BigEndian.Uint64(id[:])
	s := Stamp{Seq(high>>16<<12 | high&0xfff), binary.BigEndian.Uint64(id[8:]) & nonceMask}
	// Parse accepts other spellings, but each id has only one.
	return s, err == nil && s.Seq != 0 && s.nonce != 0 && s.uuid() == text
}

// WellFormed reports whether a store could have issued the id.
func (id VersionID) WellFormed() bool {
	_, ok := parseStamp(string(id))
	return ok || id == NullVersion
}

// Position returns where an upload sorts, whether or not it still exists.
func (id UploadID) Position() (Seq, bool) {
	s, ok := parseStamp(string(id))
	return s.Seq, ok
}
