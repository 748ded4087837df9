package s3api

import (
	"net/http"
	"strconv"
	"strings"
	"time"

	"s3gateway/internal/dates"
	"s3gateway/internal/engine"
	"s3gateway/meta"
)

// parseETags returns nil only if the header is absent. Clients may leave out
// the quotes. A weak tag keeps its prefix unless weak is set, and so matches
// nothing.
func parseETags(values []string, weak bool) []meta.ETag {
	var tags []meta.ETag
	for _, value := range values {
		for tag := range strings.SplitSeq(value, ",") {
			if tag = strings.TrimSpace(tag); weak {
				tag = strings.TrimPrefix(tag, "W/")
			}
			tags = append(tags, unquoted(tag))
		}
	}
	return tags
}

func unquoted(tag string) meta.ETag { return meta.ETag(strings.Trim(tag, `"`)) }

// parseDate returns the zero time for a date that is absent or invalid, which
// RFC 9110 says to ignore.
func parseDate(values []string) time.Time {
	if len(values) == 0 {
		return time.Time{}
	}
	t, _ := dates.Parse(values[0])
	return t
}

// readConditions reads the four conditions whose headers begin with prefix.
func readConditions(header http.Header, prefix string) engine.Conditions {
	return engine.Conditions{
		Match:           parseETags(header[prefix+"If-Match"], false),
		NoneMatch:       parseETags(header[prefix+"If-None-Match"], true),
		ModifiedSince:   parseDate(header[prefix+"If-Modified-Since"]),
		UnmodifiedSince: parseDate(header[prefix+"If-Unmodified-Since"]),
	}
}

// sourceConditions reads the conditions on the source of a copy. It refuses a date that it
// cannot read, as ignoring it would make the write unconditional.
func sourceConditions(header http.Header) (engine.Conditions, error) {
	const prefix = "X-Amz-Copy-Source-"
	for _, name := range []string{prefix + "If-Modified-Since", prefix + "If-Unmodified-Since"} {
		value := header.Get(name)
		if value == "" {
			continue
		}
		date, err := dates.Parse(value)
		// The zero time stands for no condition, which is what "modified since then" comes to.
		if err != nil || date.IsZero() && name == prefix+"If-Unmodified-Since" {
			return engine.Conditions{}, invalidArgument(strings.ToLower(name), value, "The time is not a valid date, or its zone is not known. Give it in GMT.")
		}
	}
	return readConditions(header, prefix), nil
}

func writeConditions(header http.Header) engine.Conditions {
	return engine.Conditions{Match: parseETags(header["If-Match"], false), NoneMatch: parseETags(header["If-None-Match"], true)}
}

// deleteConditions refuses a value that it cannot read, as ignoring it would
// make the delete unconditional.
func deleteConditions(match []string, size, modified string) (c engine.Conditions, err error) {
	c.Match = parseETags(match, false)
	if size != "" {
		n, err := strconv.ParseInt(strings.TrimSpace(size), 10, 64)
		if err != nil {
			return c, invalidArgument(string(engine.IfMatchSize), size, "The size must be an integer.")
		}
		c.Size = &n
	}
	if modified == "" {
		return c, nil
	}
	c.Modified, err = dates.Parse(modified)
	if err != nil || c.Modified.IsZero() {
		return c, invalidArgument(string(engine.IfMatchTime), modified, "The time is not a valid date.")
	}
	return c, nil
}
