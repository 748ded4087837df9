package main

import (
	"errors"
	"fmt"
	"maps"
	"net/url"
	"path/filepath"
	"slices"
	"strings"

	"s3gateway/meta"

	"github.com/cockroachdb/pebble/v2/vfs"

	"s3gateway/blob"
	"s3gateway/internal/layout"
)

// backendsValue collects --backend NAME=URL. One value may hold several, between
// commas, which is how a variable gives more than one.
type backendsValue map[layout.BackendName]blob.Backend

func (backendsValue) Type() string { return "NAME=URL" }

func (b backendsValue) String() string {
	return strings.Trim(fmt.Sprint(slices.Sorted(maps.Keys(b))), "[]")
}

func (b backendsValue) Set(text string) error {
	for spec := range strings.SplitSeq(text, ",") {
		name, address, _ := strings.Cut(strings.TrimSpace(spec), "=")
		if name == "" || len(name) > 32 || strings.Trim(strings.ToLower(name), nameCharacters+"_") != "" {
			return errors.New("a back end's name must be up to 32 letters, digits, hyphens and underscores")
		}
		if b[layout.BackendName(name)] != nil {
			return fmt.Errorf("back end %q is given twice", name)
		}
		backend, err := parseBackend(address)
		if err != nil {
			return err
		}
		b[layout.BackendName(name)] = backend
	}
	return nil
}

func parseBackend(address string) (blob.Backend, error) {
	u, err := url.Parse(address)
	if err != nil || u.Scheme != "file" || u.Host != "" || !strings.HasPrefix(u.Path, "/") || strings.ContainsAny(address, "?#") {
		return nil, errors.New("a back end's URL must be file:///absolute/path, with any ',', '?', '#' or '%' percent-encoded")
	}
	return blob.Directory(vfs.Default, filepath.Clean(u.Path)), nil
}

// classesValue collects --storage-class CLASS=[FORMAT][@BACKEND].
type classesValue map[meta.StorageClass]meta.Placement

func (classesValue) Type() string { return "CLASS=N@NAME" }

func (c classesValue) String() string {
	var names []string
	for _, class := range slices.Sorted(maps.Keys(c)) {
		names = append(names, class.String())
	}
	return strings.Join(names, " ")
}

func (c classesValue) Set(text string) error {
	for spec := range strings.SplitSeq(text, ",") {
		name, place, _ := strings.Cut(strings.TrimSpace(spec), "=")
		format, backend, _ := strings.Cut(place, "@")
		class, known := meta.ParseStorageClass(name)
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
