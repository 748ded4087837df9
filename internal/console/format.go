package console

import (
	"fmt"
	"html/template"
	"reflect"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/dustin/go-humanize"

	"s3gateway/internal/engine"
	"s3gateway/internal/layout"
	"s3gateway/internal/units"
	"s3gateway/meta"
)

func templateFuncs() template.FuncMap {
	return template.FuncMap{
		// Templates do not convert between string types, or between integer types.
		"text":   func(v reflect.Value) string { return printable(reflect.Indirect(v).String()) },
		"count":  func(v reflect.Value) string { return humanize.Comma(v.Int()) },
		"plural": func(v reflect.Value, thing string) string { return plural(v.Int(), thing) },

		"size": size, "amount": amount, "moment": moment, "span": span, "format": formatName, "percent": percent,
		"lines":    func(text string) string { return printableLines(unixLines(text)) },
		"sentence": sentence, "base": baseName, "bucket": bucketLink, "limits": tierLimits, "goal": goalWords,
		"link": func(path string) link { return link(path) },
		"object": func(bucket meta.BucketName, key meta.Key) link {
			return objectLink(engine.Name{Bucket: bucket, Key: key}, "object")
		},
	}
}

// printable writes as escapes what a browser would hide, or what would reorder the
// text around it, so that one name cannot pose as another.
func printable(text string) string { return escapeAllBut(text, "") }

// printableLines is printable for content, which has lines and tabs.
func printableLines(text string) string { return escapeAllBut(text, "\n\t") }

func escapeAllBut(text, kept string) string {
	var out strings.Builder
	for _, r := range text {
		// Persian and emoji need the two joiners.
		if unicode.IsGraphic(r) || r == '\u200c' || r == '\u200d' || strings.ContainsRune(kept, r) {
			out.WriteRune(r)
		} else {
			out.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		}
	}
	return out.String()
}

// baseName returns the last part of a key, with the slash that it may end in.
func baseName(key meta.Key) string {
	return string(key[len(folderOf(key[:max(0, len(key)-1)])):])
}

func size(bytes int64) string { return units.Bytes(bytes).String() }

// plural counts things whose name takes an s.
func plural(n int64, thing string) string {
	if n != 1 {
		thing += "s"
	}
	return humanize.Comma(n) + " " + thing
}

func amount(a meta.Amount, thing string) string {
	return fmt.Sprintf("%s (%s)", plural(a.Count, thing), size(a.Bytes))
}

func moment(t time.Time) string { return t.UTC().Format(time.DateTime) + " UTC" }

// span says how long it is from one time to another, in its two largest units.
func span(from, to time.Time) string {
	switch d := to.Sub(from); {
	case d >= units.Day:
		return plural(int64(d/units.Day), "day") + " " + plural(int64(d%units.Day/time.Hour), "hour")
	case d >= time.Hour:
		return plural(int64(d/time.Hour), "hour") + " " + plural(int64(d%time.Hour/time.Minute), "minute")
	case d >= time.Minute:
		return plural(int64(d/time.Minute), "minute")
	default:
		return plural(int64(max(0, d)/time.Second), "second")
	}
}

// percent rounds down, so that nothing is at 100 before it is whole.
func percent(part, whole int64) int {
	if whole <= 0 {
		return 0
	}
	return int(min(100, 100*float64(part)/float64(whole)))
}

func formatName(f layout.Format) string {
	names := map[layout.Format]string{layout.Plain: "plain", layout.Compressed: "compressed", layout.Encrypted: "encrypted", layout.Archive: "archive"}
	return fmt.Sprintf("%d (%s)", f, names[f])
}
