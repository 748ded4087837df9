package fixturetest

import (
	"encoding/base64"
	"fmt"
	"strings"

	"s3gateway/internal/engine/enginetest"
	"s3gateway/internal/layout"
)

const (
	kib = 1 << 10
	mib = 1 << 20
)

// largeIn returns the size above which content has several chunks and a pack of its own.
func largeIn(format layout.Format) int64 {
	if format == layout.Archive {
		return 4 * mib
	}
	return mib
}

// stamped repeats a block, so that the archive stays small, with a label and the offset
// in front of each, so that bytes from a wrong place are noticed.
func stamped(label, block string, size int) string {
	var b strings.Builder
	for b.Len() < size {
		fmt.Fprintf(&b, "%s at %d\n%s", label, b.Len(), block)
	}
	return b.String()[:size]
}

func text(label string, size int) string {
	return stamped(label, strings.Repeat("A line that compresses well.\n", 256), size)
}

// binary looks random to a chunk's probe, and so is stored plain, but not to gzip.
func binary(label string, size int) string {
	return stamped(label, string(enginetest.Noise(1, 7*kib)), size)
}

// draft is a revision of a text that compresses badly enough for a delta to pay.
func draft(revision int) string {
	var b strings.Builder
	for line := range 160 {
		if fmt.Fprintln(&b, base64.StdEncoding.EncodeToString(enginetest.Noise(uint64(line), 45))); line == 20*revision {
			fmt.Fprintln(&b, "revision", revision)
		}
	}
	return b.String()
}
