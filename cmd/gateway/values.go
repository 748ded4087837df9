package main

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"s3gateway/internal/layout"
	"s3gateway/internal/units"
	"s3gateway/meta"
)

// The types here are flag values that check themselves as they are parsed.

// splitList returns what is between a list's commas, without spaces around it or empty items.
func splitList(list string) (items []string) {
	for item := range strings.SplitSeq(list, ",") {
		item = strings.TrimSpace(item)
		if item != "" {
			items = append(items, item)
		}
	}
	return items
}

type formatValue layout.Format

func (f *formatValue) Type() string   { return "N" }
func (f *formatValue) String() string { return strconv.Itoa(int(*f)) }

func (f *formatValue) Set(text string) error {
	if at := slices.Index([]string{"plain", "compressed", "encrypted", "archive"}, strings.ToLower(text)); at >= 0 {
		*f = formatValue(layout.Plain) + formatValue(at)
		return nil
	}
	n, err := strconv.ParseUint(text, 10, 8)
	if err != nil {
		return fmt.Errorf("%q is not a format: use plain, compressed, encrypted or archive, or 1 to 4", text)
	}
	*f = formatValue(n)
	return layout.Format(n).Validate()
}

type networksValue []netip.Prefix

func (n *networksValue) Type() string   { return "CIDR" }
func (n *networksValue) String() string { return words(*n) }

func (n *networksValue) Set(list string) error {
	for text := range strings.FieldsSeq(strings.ReplaceAll(list, ",", " ")) {
		network, err := netip.ParsePrefix(text)
		if address, notAddress := netip.ParseAddr(text); notAddress == nil {
			network = netip.PrefixFrom(address.Unmap(), address.Unmap().BitLen())
		} else if err != nil {
			return fmt.Errorf("%q is neither an address nor a network such as 10.0.0.0/8", text)
		}
		*n = append(*n, network)
	}
	return nil
}

type logFormat string

const (
	logText logFormat = "text"
	logJSON logFormat = "json"
)

func (f *logFormat) Type() string   { return "FORMAT" }
func (f *logFormat) String() string { return string(*f) }

func (f *logFormat) Set(text string) error {
	if *f = logFormat(strings.ToLower(text)); *f != logText && *f != logJSON {
		return fmt.Errorf("use %s or %s", logText, logJSON)
	}
	return nil
}

func (f *logFormat) logger(w io.Writer, level slog.Level) *slog.Logger {
	opts := &slog.HandlerOptions{Level: level}
	if *f == logJSON {
		return slog.New(slog.NewJSONHandler(w, opts))
	}
	return slog.New(slog.NewTextHandler(w, opts))
}

type levelValue struct{ slog.Level }

func (l *levelValue) Type() string { return "LEVEL" }

// Set also takes the names that other programs have for the same levels.
func (l *levelValue) Set(text string) error {
	switch strings.ToLower(text) {
	case "trace":
		text = "debug"
	case "information", "notice":
		text = "info"
	case "warning":
		text = "warn"
	case "err":
		text = "error"
	}
	if l.UnmarshalText([]byte(text)) != nil {
		return errors.New("use debug, info, warn or error")
	}
	return nil
}

// timeValue is a flag for a moment: a date or time in UTC unless it has a zone,
// or a distance from now such as +30d or -2h.
type timeValue struct{ time.Time }

func (t *timeValue) Type() string { return "TIME" }

func (t *timeValue) String() string { return strings.TrimPrefix(moment(t.Time), "-") }

func (t *timeValue) Set(text string) (err error) {
	var distance units.Duration
	if text != "" && distance.Set(text[1:]) == nil {
		switch text[0] {
		case '+':
			t.Time = time.Now().Add(time.Duration(distance))
			return nil
		case '-':
			t.Time = time.Now().Add(-time.Duration(distance))
			return nil
		}
	}
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", time.DateTime, time.DateOnly, "20060102T150405Z"} {
		if t.Time, err = time.Parse(layout, strings.ToUpper(text)); err == nil {
			return nil
		}
	}
	return errors.New("give a time such as 2030-01-31, 2030-01-31T12:00:00Z or +30d")
}

// classesValue collects --storage-class CLASS=[FORMAT][@BACKEND].
type classesValue map[meta.StorageClass]meta.Placement

func (classesValue) Type() string { return "CLASS=N@NAME" }

func (c classesValue) String() string { return words(slices.Sorted(maps.Keys(c))) }

func (c classesValue) Set(text string) error {
	for _, spec := range splitList(text) {
		name, place, _ := strings.Cut(spec, "=")
		format, backend, _ := strings.Cut(strings.TrimSpace(place), "@")
		class, known := meta.ParseStorageClass(strings.ToUpper(strings.TrimSpace(name)))
		if !known || class == meta.Standard || format+backend == "" {
			return errors.New("give a class other than STANDARD, and a format, a back end or both: GLACIER=4, GLACIER=4@disk2")
		}
		p := meta.Placement{Backend: layout.BackendName(backend)}
		if format != "" {
			if err := (*formatValue)(&p.Format).Set(format); err != nil {
				return err
			}
		}
		c[class] = p
	}
	return nil
}
