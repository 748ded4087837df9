package pebblekv

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/klauspost/compress/s2"
	"github.com/zeebo/xxh3"
)

// entryKind is the first byte of an entry in a checkpoint's files. The letters are stored.
type entryKind byte

const (
	// entryBatch is a Pebble batch, and entryTime says that all before a time is above it.
	entryBatch entryKind = 'b'
	entryTime  entryKind = 't'
	// A file that is whole ends with entryNext if the next log goes on from it, or else entryEnd.
	entryNext entryKind = 'n'
	entryEnd  entryKind = 'e'

	journalBlock = 256 << 10
	maxEntry     = 1 << 30
)

// journal writes entries to a file, compressed and checksummed by S2's stream format.
// After an error it writes nothing more, so the file never has a gap. Damage could make
// one, as that format has blocks that readers skip, so each entry's checksum depends on
// all before it.
type journal struct {
	file vfs.File

	mu      sync.Mutex
	stream  *s2.Writer
	written int64
	sum     uint64
	head    []byte
	err     error
}

// unscribbled keeps a vfs.File from changing the bytes that it is given.
type unscribbled struct {
	file    vfs.File
	scratch []byte
}

func (u *unscribbled) Write(p []byte) (int, error) {
	u.scratch = append(u.scratch[:0], p...)
	return u.file.Write(u.scratch)
}

func createJournal(fsys vfs.FS, path string) (*journal, error) {
	file, err := fsys.Create(path, vfs.WriteCategoryUnspecified)
	if err != nil {
		return nil, err
	}
	// With more than one worker, commits do not wait for compression or the disk.
	return &journal{file: file, stream: s2.NewWriter(&unscribbled{file: file}, s2.WriterBlockSize(journalBlock), s2.WriterConcurrency(2))}, nil
}

func chain(sum uint64, kind entryKind, payload []byte) uint64 {
	return xxh3.HashSeed(payload, sum+uint64(kind))
}

func (j *journal) add(kind entryKind, payload []byte) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.err != nil {
		return
	}
	j.sum = chain(j.sum, kind, payload)
	j.head = binary.AppendUvarint(binary.BigEndian.AppendUint64(append(j.head[:0], byte(kind)), j.sum), uint64(len(payload)))
	if _, j.err = j.stream.Write(j.head); j.err == nil {
		_, j.err = j.stream.Write(payload)
	}
	if kind == entryBatch {
		j.written += int64(len(payload))
	}
}

func (j *journal) size() int64 {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.written
}

// sync may not run beside itself or close.
func (j *journal) sync() error {
	j.mu.Lock()
	if j.err == nil {
		j.err = j.stream.Flush()
	}
	err := j.err
	j.mu.Unlock()
	if err != nil {
		return err
	}
	if err = j.file.SyncData(); err != nil {
		j.mu.Lock()
		j.err = err
		j.mu.Unlock()
	}
	return err
}

// close adds a last entry, if one is given.
func (j *journal) close(last ...entryKind) error {
	for _, kind := range last {
		j.add(kind, nil)
	}
	err := j.sync()
	_ = j.stream.Close() // It has nothing left to write, or the same error.
	return errors.Join(err, j.file.Close())
}

// watchedFile tells a disk that fails, and may not the next time, from a file that ends.
type watchedFile struct {
	io.Reader
	err error
}

func (f *watchedFile) Read(p []byte) (int, error) {
	n, err := f.Reader.Read(p)
	if err != nil && err != io.EOF {
		f.err = err
	}
	return n, err
}

// readJournal calls fn for the entries of a file, and returns the one that ends it. That is
// zero if the file breaks off or is damaged, after all that came before has been read.
func readJournal(fsys vfs.FS, path string, fn func(entryKind, []byte) error) (last entryKind, err error) {
	file, err := fsys.Open(path)
	if err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	medium := &watchedFile{Reader: file}
	src := bufio.NewReader(s2.NewReader(medium, s2.ReaderMaxBlockSize(journalBlock)))
	for sum := uint64(0); ; {
		kind, payload, whole := readEntry(src, &sum)
		switch {
		case !whole:
			return 0, medium.err
		case kind == entryNext || kind == entryEnd:
			return kind, nil
		}
		if err := fn(kind, payload); err != nil {
			return 0, fmt.Errorf("%s: %w", path, err)
		}
	}
}

func readEntry(src *bufio.Reader, sum *uint64) (kind entryKind, payload []byte, whole bool) {
	var head [9]byte
	if _, err := io.ReadFull(src, head[:]); err != nil {
		return 0, nil, false
	}
	length, err := binary.ReadUvarint(src)
	if err != nil || length > maxEntry {
		return 0, nil, false
	}
	payload, err = io.ReadAll(io.LimitReader(src, int64(length)))
	kind = entryKind(head[0])
	*sum = chain(*sum, kind, payload)
	return kind, payload, err == nil && *sum == binary.BigEndian.Uint64(head[1:])
}
