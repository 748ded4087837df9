// Package units reads and writes sizes and durations as operators type them.
package units

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
)

// Day is the "d" of a Duration.
const Day = 24 * time.Hour

// Duration is a length of time that is not negative, written like "7d", "6mo" or
// "1d12h30m". A month is 30 days and a year 365. It is a flag value, and a string in JSON.
type Duration time.Duration

// Set implements pflag.Value.
func (d *Duration) Set(text string) error {
	bad := fmt.Errorf("%q is not a duration such as 90s, 15m (minutes), 12h, 7d, 2w, 6mo (months) or 1y", text)
	var total time.Duration
	rest := text
	for _, unit := range []struct {
		suffix string
		hours  time.Duration
	}{{"y", 365 * 24}, {"mo", 30 * 24}, {"w", 7 * 24}, {"d", 24}} {
		number, after, found := strings.Cut(rest, unit.suffix)
		if !found {
			continue
		}
		hours, err := time.ParseDuration(number + "h")
		if err != nil || strings.Trim(number, "0123456789.") != "" || hours > (math.MaxInt64-total)/unit.hours {
			return bad
		}
		total += hours * unit.hours
		rest = after
	}
	if rest != "" || text == "" {
		more, err := time.ParseDuration(rest)
		if err != nil || more < 0 || more > math.MaxInt64-total {
			return bad
		}
		total += more
	}
	*d = Duration(total)
	return nil
}

// Words spells the duration out, as in "1 day 12 hours", so that nobody takes 6m for months.
func (d Duration) Words() string {
	var parts []string
	add := func(number, unit string) {
		if number != "1" {
			unit += "s"
		}
		parts = append(parts, number+" "+unit)
	}
	rest := time.Duration(d)
	for _, unit := range []struct {
		length time.Duration
		name   string
	}{{Day, "day"}, {time.Hour, "hour"}, {time.Minute, "minute"}} {
		if rest >= unit.length {
			add(humanize.Comma(int64(rest/unit.length)), unit.name)
			rest %= unit.length
		}
	}
	if rest > 0 || len(parts) == 0 {
		add(strconv.FormatFloat(rest.Seconds(), 'f', -1, 64), "second")
	}
	return strings.Join(parts, " ")
}

// Type implements pflag.Value.
func (*Duration) Type() string { return "D" }

func (d Duration) String() string {
	var text string
	rest := time.Duration(d)
	for _, unit := range []struct {
		length time.Duration
		name   string
	}{{Day, "d"}, {time.Hour, "h"}, {time.Minute, "m"}} {
		if rest >= unit.length {
			text += strconv.FormatInt(int64(rest/unit.length), 10) + unit.name
			rest %= unit.length
		}
	}
	if rest > 0 || text == "" {
		text += rest.String()
	}
	return text
}

// MarshalText implements encoding.TextMarshaler.
func (d Duration) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (d *Duration) UnmarshalText(text []byte) error { return d.Set(string(text)) }

// Bytes is a size, written like "50MiB" or "2GB". It is a flag value.
type Bytes int64

// Set implements pflag.Value.
func (b *Bytes) Set(text string) error {
	// The parser drops commas, which would read "1,5GB" as 15 GB.
	n, err := humanize.ParseBytes(strings.TrimSuffix(text, "/s"))
	if err != nil || n > math.MaxInt64 || strings.Contains(text, ",") {
		return errors.New(strconv.Quote(text) + " is not a size such as 500KiB, 50MiB or 1.5GB")
	}
	*b = Bytes(n)
	return nil
}

// Type implements pflag.Value.
func (*Bytes) Type() string { return "SIZE" }

func (b Bytes) String() string {
	if b < 0 {
		return "-" + humanize.IBytes(uint64(-b))
	}
	return humanize.IBytes(uint64(b))
}
