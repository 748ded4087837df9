// Package blob stores bytes. It cuts content into checksummed chunks, encodes
// them in a storage format and appends them to packs on a back end. It knows
// nothing of buckets, keys or the index: the caller keeps the segments that
// Write returns, and decides when a pack is dead.
//
// docs/storage-format.md describes the bytes.
package blob

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"sync"

	"s3gateway/internal/keyring"
	"s3gateway/internal/layout"
)

// ErrDamaged reports stored bytes that are missing or fail their checksum.
var ErrDamaged = errors.New("stored data is damaged")

// ErrUnavailable reports a back end that cannot be used for now.
var ErrUnavailable = errors.New("the back end is not available")

// Options configures a Store.
type Options struct {
	Backends map[layout.BackendName]Backend
	// Keys seals the data keys of encrypted segments.
	Keys *keyring.Ring
	// Announce is called before a pack is created, and while it is held. A
	// caller that records the pack durably can find it after any crash.
	Announce func(context.Context, layout.Pack) error
}

// Store reads and writes packs. It is safe for concurrent use.
type Store struct {
	backends map[layout.BackendName]Backend
	announce func(context.Context, layout.Pack) error
	keys     *keyring.Ring
	codec    *codec
	buffers  bufferPool
	holds    holdTable

	sharedMu sync.Mutex
	shared   map[stream]*sharedPack
}

// Target says how and where new bytes are stored.
type Target struct {
	Format  layout.Format
	Backend layout.BackendName
}

// New returns a Store. It does no I/O.
func New(opts Options) (*Store, error) {
	codec, err := newCodec()
	if err != nil {
		return nil, err
	}
	return &Store{
		backends: maps.Clone(opts.Backends),
		announce: opts.Announce,
		keys:     opts.Keys,
		codec:    codec,
		holds:    holdTable{counts: make(map[layout.Pack][2]int)},
		shared:   make(map[stream]*sharedPack),
	}, nil
}

// Close releases the store's files. No other call may be running.
func (s *Store) Close() error {
	err := s.Seal(func(layout.Pack) bool { return true })
	for _, b := range s.backends {
		err = errors.Join(err, b.close())
	}
	s.codec.close()
	return err
}

func (s *Store) backend(name layout.BackendName) (Backend, error) {
	b, ok := s.backends[name]
	if !ok {
		return nil, fmt.Errorf("back end %q is not configured", name)
	}
	return b, nil
}
