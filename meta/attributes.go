package meta

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	"s3gateway/internal/layout"
)

// Attributes is what a client chooses for a new version, besides its content.
type Attributes struct {
	Headers []Header
	Tags    Tags
	Class   StorageClass
	Protection
}

func (a *Attributes) fields(c *codec) {
	list(c, &a.Headers, (*Header).fields)
	a.Tags.fields(c)
	c.class(&a.Class)
	a.Protection.fields(c)
}

// Attributes returns what a version was given.
func (v *Version) Attributes() Attributes {
	return Attributes{v.Headers, v.Tags, v.Class, v.Protection}
}

// NewVersion returns a version that has yet to be appended to a history.
func NewVersion(id Identity, blob layout.BlobID, a Attributes) Version {
	return Version{Summary: Summary{Identity: id, Class: a.Class}, Blob: blob, Headers: a.Headers, Tags: a.Tags, Protection: a.Protection}
}

// StandardHeader returns the usual spelling of a header, other than user metadata,
// that is stored with a version, and nothing for any other. name is in lower case.
func StandardHeader(name string) string {
	switch name {
	case "cache-control":
		return "Cache-Control"
	case "content-disposition":
		return "Content-Disposition"
	case "content-encoding":
		return "Content-Encoding"
	case "content-language":
		return "Content-Language"
	case "content-type":
		return "Content-Type"
	case "expires":
		return "Expires"
	case "x-amz-website-redirect-location":
		return name
	}
	return ""
}

// StorageClass is one of S3's storage classes. The numbers are stored, and rise
// in the one direction that lifecycle rules move versions.
type StorageClass uint8

// The storage classes.
const (
	Standard StorageClass = iota
	ReducedRedundancy
	StandardIA
	IntelligentTiering
	OneZoneIA
	GlacierIR
	Glacier
	DeepArchive
	classCount
)

func (s StorageClass) String() string {
	if s >= classCount {
		return fmt.Sprintf("storage class %d", uint8(s))
	}
	return [classCount]string{
		"STANDARD", "REDUCED_REDUNDANCY", "STANDARD_IA", "INTELLIGENT_TIERING", "ONEZONE_IA", "GLACIER_IR", "GLACIER", "DEEP_ARCHIVE",
	}[s]
}

// ParseStorageClass looks up S3's name for a class.
func ParseStorageClass(name string) (StorageClass, bool) {
	for s := range classCount {
		if s.String() == name {
			return s, true
		}
	}
	return Standard, false
}

// MarshalText implements encoding.TextMarshaler.
func (s StorageClass) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (s *StorageClass) UnmarshalText(text []byte) error {
	var known bool
	if *s, known = ParseStorageClass(string(text)); !known {
		return fmt.Errorf("there is no storage class %q", text)
	}
	return nil
}

func (c *codec) class(s *StorageClass) {
	if number(c, s); *s >= classCount {
		c.fail("unknown storage class")
	}
}

// S3's limits on tags.
const (
	MaxObjectTags = 10
	MaxBucketTags = 50
)

// Tag is a tag of a version or bucket.
type Tag struct{ Key, Value string }

// Tags is a set of tags.
type Tags []Tag

func (t *Tags) fields(c *codec) {
	list(c, (*[]Tag)(t), func(tag *Tag, c *codec) {
		text(c, &tag.Key)
		text(c, &tag.Value)
	})
}

// Validate applies S3's rules to a set that may have up to most tags.
func (t Tags) Validate(most int) error {
	if len(t) > most {
		return fmt.Errorf("there may be at most %d tags", most)
	}
	// S3 counts UTF-16 code units.
	length := func(s string) int { return len(utf16.Encode([]rune(s))) }
	forbidden := func(r rune) bool {
		return r == utf8.RuneError || !unicode.In(r, unicode.L, unicode.M, unicode.N, unicode.Z) && !strings.ContainsRune("+-=._:/@", r)
	}
	for i, tag := range t {
		switch {
		case tag.Key == "" || length(tag.Key) > 128 || length(tag.Value) > 256:
			return errors.New("a tag's key must have from 1 to 128 characters, and its value at most 256")
		case strings.ContainsFunc(tag.Key+" "+tag.Value, forbidden):
			return errors.New("a tag may have only letters, numbers, spaces and + - = . _ : / @")
		case strings.HasPrefix(tag.Key, "aws:"):
			return errors.New("a tag's key cannot begin with aws: as that is reserved")
		case slices.ContainsFunc(t[:i], func(other Tag) bool { return other.Key == tag.Key }):
			return fmt.Errorf("the tag %q is given twice", tag.Key)
		}
	}
	return nil
}
