package main

import (
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"
	"unicode/utf8"

	"s3gateway/internal/units"

	"s3gateway/internal/engine"
	"s3gateway/meta"
)

// parsePath reads s3://bucket[/prefix]. As with the aws cli, nothing is unescaped.
func parsePath(text string) (engine.Path, error) {
	rest, isS3 := strings.CutPrefix(text, "s3://")
	bucket, prefix, _ := strings.Cut(rest, "/")
	if !isS3 || bucket == "" || !utf8.ValidString(text) {
		return engine.Path{}, usageError{fmt.Errorf("%q is not of the form s3://bucket[/prefix]", text)}
	}
	return engine.Path{Bucket: meta.BucketName(bucket), Prefix: meta.Key(prefix)}, nil
}

// optionalPath reads the first argument, or stands for the whole store.
func optionalPath(args []string) (engine.Path, error) {
	if len(args) == 0 {
		return engine.Path{}, nil
	}
	return parsePath(args[0])
}

func parseObject(text string) (engine.Name, error) {
	path, err := parsePath(text)
	if err != nil || path.Prefix == "" {
		return engine.Name{}, usageError{fmt.Errorf("%q is not of the form s3://bucket/key", text)}
	}
	return engine.Name{Bucket: path.Bucket, Key: path.Prefix}, nil
}

func parseMigrationID(text string) (id meta.MigrationID, err error) {
	if err := id.UnmarshalText([]byte(text)); err != nil {
		return 0, usageError{err}
	}
	return id, nil
}

func pathQuery(p engine.Path) url.Values {
	return url.Values{"bucket": {string(p.Bucket)}, "prefix": {string(p.Prefix)}}
}

func objectQuery(n engine.Name) url.Values {
	return url.Values{"bucket": {string(n.Bucket)}, "key": {string(n.Key)}}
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
