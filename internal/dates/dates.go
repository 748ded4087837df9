// Package dates reads the dates that S3 clients write in headers and documents.
//
// It takes every spelling whose meaning is beyond doubt. It never guesses: a zone that it
// does not know is an error, where package time would take it for UTC.
package dates

import (
	"fmt"
	"regexp"
	"strings"
	"time"
)

// maxLength has room for JavaScript's dates, which spell out the name of the zone.
const maxLength = 128

// httpLayout is the form that HTTP prefers, and that most clients send.
const httpLayout = "Mon, 02 Jan 2006 15:04:05 GMT"

// Parse returns the moment that text names, in UTC. It reads ISO 8601 with or without
// punctuation, the three forms of HTTP, and those of mail, cookies and JavaScript. A date
// without a zone is in UTC, and one without a time is at midnight.
func Parse(text string) (time.Time, error) {
	t, err := time.Parse(httpLayout, text)
	if err == nil {
		return t, nil
	}
	if len(text) > maxLength {
		return time.Time{}, fmt.Errorf("%.40q is too long for a date", text)
	}
	upper := strings.ToUpper(strings.TrimSpace(text))
	fields, ok := splitISO(upper)
	if !ok {
		fields, ok = splitWritten(upper)
	}
	if ok {
		t, ok = fields.moment()
	}
	if !ok {
		return time.Time{}, fmt.Errorf("%q is not a date like 2030-01-31T12:00:00Z or Thu, 31 Jan 2030 12:00:00 GMT", text)
	}
	return t, nil
}

// dateFields are the parts of a date as they were written. The clock and the zone may be empty.
type dateFields struct {
	// calendar is the year, month and day, in the form that calendarLayout has.
	calendar, calendarLayout string
	clock, zone              string
}

// isoPattern lets a name follow an offset, which is how Go prints a time.
var isoPattern = regexp.MustCompile(`^(\d{4}-\d\d-\d\d|\d{8})(?:[T ](\d\d:?\d\d(?::?\d\d(?:[.,]\d+)?)?))? ?(?:([+-][\d:]+) [A-Z]+|(\S*))$`)

func splitISO(text string) (dateFields, bool) {
	match := isoPattern.FindStringSubmatch(text)
	if match == nil {
		return dateFields{}, false
	}
	return dateFields{
		calendar:       strings.ReplaceAll(match[1], "-", ""),
		calendarLayout: "20060102",
		clock:          match[2],
		zone:           match[3] + match[4],
	}, true
}

const (
	// The day of the week repeats what the date says, so it is not checked against it.
	weekdayPattern = `^(?:(?:MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*,? *)?`
	monthPattern   = `(?P<month>[A-Z]{3,9})`
	dayPattern     = `(?P<day>\d\d?)`
	clockPattern   = `(?P<clock>\d\d?:\d\d?(?::\d\d?(?:\.\d+)?)?)`
	zonePattern    = `(?P<zone>[A-Z]*(?:[+-][\d:]+)?)`
	// Mail and JavaScript add the zone's name in brackets, and old browsers the length of their copy.
	remarkPattern = `(?: \(.*\))?(?:; ?LENGTH=\d+)?$`
)

var (
	dayFirstPattern   = regexp.MustCompile(weekdayPattern + dayPattern + `[ -]` + monthPattern + `[ -](?P<year>\d{4}|\d\d) ` + clockPattern + ` ?` + zonePattern + remarkPattern)
	monthFirstPattern = regexp.MustCompile(weekdayPattern + monthPattern + ` ` + dayPattern + `,? (?P<year>\d{4}) ` + clockPattern + ` ?` + zonePattern + remarkPattern)
	yearLastPattern   = regexp.MustCompile(weekdayPattern + monthPattern + ` ` + dayPattern + ` ` + clockPattern + ` ?` + zonePattern + ` (?P<year>\d{4})` + remarkPattern)
)

// splitWritten splits a date that has the name of its month.
func splitWritten(text string) (dateFields, bool) {
	text = strings.Join(strings.Fields(text), " ")
	for _, pattern := range []*regexp.Regexp{dayFirstPattern, monthFirstPattern, yearLastPattern} {
		match := pattern.FindStringSubmatch(text)
		if match == nil {
			continue
		}
		field := func(name string) string { return match[pattern.SubexpIndex(name)] }
		yearLayout, monthLayout := "2006", "Jan"
		if len(field("year")) == 2 {
			yearLayout = "06"
		}
		if len(field("month")) > len(monthLayout) {
			monthLayout = "January"
		}
		return dateFields{
			calendar:       field("year") + " " + field("month") + " " + field("day"),
			calendarLayout: yearLayout + " " + monthLayout + " 2",
			clock:          field("clock"),
			zone:           field("zone"),
		}, true
	}
	return dateFields{}, false
}

func (f dateFields) moment() (time.Time, bool) {
	offset, known := zoneOffset(f.zone)
	if !known {
		return time.Time{}, false
	}
	// Package time reads a fraction after the seconds without being asked to.
	for _, clockLayout := range []string{"15:4:5", "150405", "15:4", "1504", ""} {
		t, err := time.Parse(f.calendarLayout+"T"+clockLayout, f.calendar+"T"+f.clock)
		if err == nil {
			return t.Add(-offset), true
		}
	}
	return time.Time{}, false
}
