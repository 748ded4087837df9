package s3api

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"s3gateway/internal/checksum"
	"s3gateway/internal/dates"
	"s3gateway/internal/engine"
	"s3gateway/meta"
)

// selection is the part of an object that a read returns.
type selection struct {
	engine.Range
	partial bool
	// partSum is set if the selection is one part of several.
	partSum checksum.Sum
}

func (s selection) contentRange(size int64) string {
	return fmt.Sprintf("bytes %d-%d/%d", s.Offset, s.Offset+s.Length-1, size)
}

// selectRange applies a Range header. Like S3, it ignores one that is malformed
// or has several ranges.
func selectRange(header string, size int64) (s selection, satisfiable bool) {
	whole := selection{Range: engine.Range{Length: size}}
	first, last, ok := splitRange(header)
	switch {
	case !ok, first < 0 && last < 0, last >= 0 && last < first:
		return whole, true
	case first < 0 && last > 0 && size == 0:
		return whole, true
	case first < 0:
		first, last = size-min(last, size), size-1
	case last < 0 || last >= size:
		last = size - 1
	}
	return selection{Range: engine.Range{Offset: first, Length: last - first + 1}, partial: true}, first < size
}

// splitRange returns the two numbers of "bytes=A-B", with -1 for an absent one.
func splitRange(header string) (first, last int64, ok bool) {
	spec, hasUnit := strings.CutPrefix(strings.ToLower(header), "bytes=")
	from, to, hasDash := strings.Cut(strings.TrimSpace(spec), "-")
	first, firstOK := parseOffset(from)
	last, lastOK := parseOffset(to)
	return first, last, hasUnit && hasDash && firstOK && lastOK
}

func parseOffset(text string) (int64, bool) {
	if text == "" {
		return -1, true
	}
	n, err := strconv.ParseUint(text, 10, 62)
	if errors.Is(err, strconv.ErrRange) {
		return math.MaxInt64 / 2, strings.Trim(text, "0123456789") == ""
	}
	return int64(n), err == nil
}

// rangeStillValid tests If-Range, by which a download resumes only if the
// object is the one that it began with.
func rangeStillValid(ifRange string, v *meta.Summary) bool {
	if ifRange == "" || unquoted(ifRange) == v.ETag {
		return true
	}
	date, err := dates.Parse(ifRange)
	return err == nil && date.Unix() == v.Modified.Unix()
}

// selectPart picks a part by its place. An object that was not uploaded in
// parts is its own first part.
func selectPart(number meta.PartNumber, o *engine.Object) (selection, error) {
	if int(number) > max(1, len(o.Parts)) {
		return selection{}, badRequest(codeInvalidPart, "The object does not have that many parts.")
	}
	s := selection{Range: engine.Range{Length: o.Size}}
	if len(o.Parts) > 0 {
		for _, earlier := range o.Parts[:number-1] {
			s.Offset += earlier.Size
		}
		part := o.Parts[number-1]
		s.Length, s.partSum = part.Size, checksum.Sum{Algorithm: o.Checksum.Algorithm, Digest: part.Digest}
	}
	// Content-Range cannot express an empty range.
	s.partial = s.Length > 0
	return s, nil
}
