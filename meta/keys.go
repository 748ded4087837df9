package meta

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"strings"

	"s3gateway/internal/layout"
)

// space is the first byte of an index key. The letters are stored.
type space byte

const (
	spaceStore         space = 's'
	spaceBucket        space = 'b'
	spaceHead          space = 'h'
	spaceLive          space = 'l'
	spaceVersion       space = 'v'
	spaceManifest      space = 'm'
	spaceUpload        space = 'u'
	spacePart          space = 'p'
	spaceCompletion    space = 'c'
	spaceBlob          space = 'o'
	spacePack          space = 'k'
	spacePackQueue     space = 'Q'
	spaceDroppedBucket space = 'D'
	spaceBucketUsage   space = 'B'
	spacePackUsage     space = 'K'
	spaceBackendUsage  space = 'E'
	spaceFormatUsage   space = 'F'
	spaceKeyUsage      space = 'Y'

	spaceBucketName  space = 'i'
	spaceSetting     space = 't'
	spaceDueQueue    space = 'q'
	spaceMoveQueue   space = 'r'
	spaceScan        space = 'S'
	spaceFolder      space = 'd'
	spaceFolderEntry space = 'f'
	spaceDepth       space = 'T'
	spaceSparsePack  space = 'C'
	spaceUser        space = 'a'
	spaceFormerUser  space = 'X'
	spaceAccessKey   space = 'A'

	spaceDependent   space = 'R'
	spaceDeltaQueue  space = 'V'
	spaceOrphanQueue space = 'O'

	spaceEvent       space = 'e'
	spaceBucketEvent space = 'x'
	spaceUserEvent   space = 'z'
	spaceRemnant     space = 'j'
	spaceSnapshot    space = 'N'

	spaceSuspect space = 'y'
	spaceErasure space = '-'

	spaceMember space = 'M'
	spaceLease  space = 'L'

	spaceMigration        space = 'g'
	spaceMigrationVersion space = 'w'
	spaceMigrationQueue   space = 'W'
	spaceMigrationNote    space = 'n'
	spaceMigrationUsage   space = 'G'

	spaceImport        space = 'I'
	spaceImportDetail  space = 'H'
	spaceImportStack   space = 'P'
	spaceImportFailure space = 'U'
	spaceImportedID    space = 'J'
	spaceImportedCount space = 'Z'
)

// HotSpaces has the first bytes of the keys that nearly every request reads.
const HotSpaces = string(spaceBucket) + string(spacePack)

// An object key may contain NUL, so inside an index key NUL is escaped, and the
// end is marked by a pair that sorts before any continuation. That keeps byte
// order, and keeps the records of "a" apart from those of "a\x00".
const (
	escapedNUL = "\x00\xff"
	terminator = "\x00\x01"
	// bucketPrefixLength is the length of a space and a bucket id.
	bucketPrefixLength = 9
)

// indexKey builds a key. Each method appends in place, so a value may be
// extended only once.
type indexKey []byte

func (s space) key() indexKey { return append(make(indexKey, 0, 64), byte(s)) }

func (k indexKey) number(n uint64) indexKey { return binary.BigEndian.AppendUint64(k, n) }
func (k indexKey) text(s string) indexKey   { return append(k, s...) }

func (k indexKey) escaped(s Key) indexKey {
	return k.text(strings.ReplaceAll(string(s), "\x00", escapedNUL))
}

func (s space) bucket(id BucketID) indexKey { return s.key().number(uint64(id)) }

func (s space) object(o Object) indexKey {
	return s.bucket(o.Bucket).escaped(o.Key).text(terminator)
}

func (s space) pack(p layout.Pack) indexKey {
	return append(s.key(), p.ID[:]...).text(string(p.Backend))
}

// versionKey inverts the position, so that the newest version sorts first.
func versionKey(o Object, seq Seq) indexKey { return spaceVersion.object(o).number(^uint64(seq)) }

func parseNumber(key []byte) (uint64, error) {
	if len(key) < 9 {
		return 0, badKey(key)
	}
	return binary.BigEndian.Uint64(key[1:]), nil
}

func parseObject(key []byte) (Object, error) {
	if len(key) < bucketPrefixLength {
		return Object{}, badKey(key)
	}
	name, _, terminated := bytes.Cut(key[bucketPrefixLength:], []byte(terminator))
	if !terminated {
		return Object{}, badKey(key)
	}
	return Object{
		Bucket: BucketID(binary.BigEndian.Uint64(key[1:])),
		Key:    Key(strings.ReplaceAll(string(name), escapedNUL, "\x00")),
	}, nil
}

func parsePack(key []byte) (layout.Pack, error) {
	const nameAt = 1 + len(layout.PackID{})
	if len(key) < nameAt {
		return layout.Pack{}, badKey(key)
	}
	return layout.Pack{ID: layout.PackID(key[1:nameAt]), Backend: layout.BackendName(key[nameAt:])}, nil
}

func badKey(key []byte) error { return fmt.Errorf("%w: malformed key %q", ErrDamaged, key) }
