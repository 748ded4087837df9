package main

import (
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"

	"github.com/dustin/go-humanize"

	"s3gateway/internal/units"
	"s3gateway/meta"
)

// table prints aligned rows. Everything passes through printable, since keys
// and messages come from users.
type table struct{ w *tabwriter.Writer }

func newTable(w io.Writer) *table { return &table{tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)} }

func (t *table) row(cells ...string) {
	for i := range cells {
		cells[i] = printable(cells[i])
	}
	fmt.Fprintln(t.w, strings.Join(cells, "\t"))
}

// section starts a new block of rows under a heading.
func (t *table) section(heading ...string) {
	t.row()
	t.row(heading...)
}

func (t *table) warnings(warnings []string) {
	for i, warning := range warnings {
		if i == 0 {
			t.row()
		}
		t.row("Note: " + warning + ".")
	}
}

func (t *table) flush() error { return t.w.Flush() }

// printable writes as escapes whatever a terminal would act on or hide.
func printable(text string) string {
	var out strings.Builder
	for _, r := range text {
		if unicode.IsGraphic(r) {
			out.WriteRune(r)
		} else {
			out.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		}
	}
	return out.String()
}

func size(bytes int64) string { return units.Bytes(bytes).String() }
func count(n int64) string    { return humanize.Comma(n) }

func optionalSize(bytes *int64) string {
	if bytes == nil {
		return "unknown"
	}
	return size(*bytes)
}

// plural counts things whose name takes an s.
func plural(n int64, thing string) string {
	if n != 1 {
		thing += "s"
	}
	return count(n) + " " + thing
}

func amount(a meta.Amount, thing string) string { return plural(a.Count, thing) + ", " + size(a.Bytes) }

func moment(t time.Time) string {
	if t.IsZero() {
		return "-"
	}
	return t.UTC().Format(time.RFC3339)
}

// rows prints a section with a row for each item, or nothing if there are none.
func rows[T any](t *table, items []T, heading []string, cells func(T) []string) {
	if len(items) > 0 {
		t.section(heading...)
	}
	for _, item := range items {
		t.row(cells(item)...)
	}
}

func keyCell(key meta.Key) []string { return []string{string(key)} }

func orDash(absent bool, text string) string {
	if absent {
		return "-"
	}
	return text
}

// words lists items with spaces between them.
func words[T any](items []T) string { return strings.Trim(fmt.Sprint(items), "[]") }
