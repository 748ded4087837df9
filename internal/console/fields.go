package console

import (
	"net/url"
	"strconv"
	"strings"

	"s3gateway/internal/engine"
	"s3gateway/internal/units"
	"s3gateway/meta"
)

// field returns a word from the form. Keys and prefixes are not read this way, as
// their spaces count.
func (v *visit) field(name string) string { return strings.TrimSpace(v.form.Get(name)) }

// fields reads the values of a form, and remembers the first mistake.
type fields struct {
	url.Values
	err error
}

func (f *fields) word(name string) string { return strings.TrimSpace(f.Get(name)) }

func (f *fields) mistake(format string, args ...any) {
	if f.err == nil {
		f.err = invalid(format, args...)
	}
}

// number returns nil for an empty field. label is what the page calls it.
func (f *fields) number(name, label string) *int64 {
	if f.word(name) == "" {
		return nil
	}
	n, err := strconv.ParseInt(f.word(name), 10, 64)
	if err != nil || n < 0 {
		f.mistake("%s must be a whole number, not %q.", label, f.Get(name))
	}
	return &n
}

// numberOrZero is number for a field whose zero means "none".
func (f *fields) numberOrZero(name, label string) int64 {
	if n := f.number(name, label); n != nil {
		return *n
	}
	return 0
}

// duration returns zero for an empty field.
func (f *fields) duration(name, label string) (d units.Duration) {
	if text := f.word(name); text != "" {
		if err := d.Set(text); err != nil {
			f.mistake("%s: %v.", label, err)
		}
	}
	return d
}

// rate returns bytes a second, or nil for an empty field.
func (f *fields) rate() *int64 {
	if f.word("rate") == "" {
		return nil
	}
	var rate units.Bytes
	if err := rate.Set(f.word("rate")); err != nil {
		f.mistake("Rate: %v.", err)
	}
	return new(int64(rate))
}

// path reads the fields whose names are bucket and prefix after a common start.
func (f *fields) path(start string) engine.Path {
	p := engine.Path{Bucket: meta.BucketName(f.word(start + "bucket")), Prefix: meta.Key(f.Get(start + "prefix"))}
	if p.Bucket == "" && p.Prefix != "" {
		f.mistake("A prefix needs a bucket.")
	}
	return p
}
