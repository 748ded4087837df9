// Package delta encodes content as its difference from a base, and reads any range
// of the content back. Memory is bounded whatever the sizes are.
//
// The content is cut into windows of 1 MiB. A delta has, for each window:
//
//	length of the steps (4 bytes), the steps, the literal bytes
//
// and then the offset of each window (8 bytes each). Numbers are big-endian. A step
// is three varints: how many literal bytes come next, how many bytes of the base
// come after those, and how far from the end of the window's last copy these are.
package delta

import "errors"

const windowSize = 1 << 20

var (
	// ErrMalformed reports a delta that no encoder wrote for these sizes.
	ErrMalformed = errors.New("the delta is malformed")
	// ErrTooLarge reports that a delta grew past the limit that it was given.
	ErrTooLarge = errors.New("the delta is too large")
	// ErrTooCostly reports that making or reading a delta would read more than is allowed.
	ErrTooCostly = errors.New("the delta costs too much to read")
)

// Source is bytes that can be read at any place.
type Source interface {
	// Fill reads all of p from an offset, or fails.
	Fill(p []byte, offset int64) error
	Size() int64
}

func windows(size int64) int64 { return (size + windowSize - 1) / windowSize }
