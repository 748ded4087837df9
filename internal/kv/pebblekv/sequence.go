package pebblekv

import (
	"encoding/binary"
	"errors"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2"
)

const (
	sequenceKey = "\x00sequence"
	// sequenceStride is how many numbers one stored ceiling reserves.
	sequenceStride = 1 << 16
)

// sequence hands out numbers from memory. A ceiling above them rides along
// with a commit now and then, and a restart goes on from that ceiling. The log
// is ordered, so no write is durable unless the ceiling that covers it is.
type sequence struct {
	last    atomic.Uint64
	ceiling uint64 // guarded by Store.commitMu
}

func (s *sequence) load(db *pebble.DB) error {
	value, found, err := reader{db}.Get([]byte(sequenceKey))
	if err != nil || !found {
		return err
	}
	if len(value) != 8 {
		return errors.New("the index's sequence record is damaged")
	}
	s.ceiling = binary.BigEndian.Uint64(value)
	s.last.Store(s.ceiling)
	return nil
}

// cover raises the ceiling in batch if any number above it has been drawn.
func (s *sequence) cover(batch *pebble.Batch) error {
	last := s.last.Load()
	if last <= s.ceiling {
		return nil
	}
	ceiling := last + sequenceStride
	if err := batch.Set([]byte(sequenceKey), binary.BigEndian.AppendUint64(nil, ceiling), nil); err != nil {
		return err
	}
	s.ceiling = ceiling
	return nil
}
