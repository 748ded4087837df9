package kv

import (
	"encoding/binary"
	"errors"
)

// Counters is a row of numbers that are added position by position. Positions
// past its end are zero, so a row can gain counters without a rewrite.
type Counters []int64

// At returns the counter at a position.
func (c Counters) At(i int) int64 {
	if i < len(c) {
		return c[i]
	}
	return 0
}

// Encode returns the stored form of c.
func (c Counters) Encode() []byte {
	out := make([]byte, 0, 4*len(c))
	for _, n := range c {
		out = binary.AppendVarint(out, n)
	}
	return out
}

// Add adds a row to c.
func (c *Counters) Add(row Counters) {
	*c = append(*c, make(Counters, max(0, len(row)-len(*c)))...)
	for i, n := range row {
		(*c)[i] += n
	}
}

// AddEncoded adds a row in stored form to c.
func (c *Counters) AddEncoded(row []byte) error {
	for i := 0; len(row) > 0; i++ {
		n, width := binary.Varint(row)
		if width <= 0 {
			return errors.New("damaged counter row")
		}
		if i == len(*c) {
			*c = append(*c, 0)
		}
		(*c)[i] += n
		row = row[width:]
	}
	return nil
}
