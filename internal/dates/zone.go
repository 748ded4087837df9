package dates

import (
	"regexp"
	"strconv"
	"time"
)

var offsetPattern = regexp.MustCompile(`^(?:GMT|UTC)?([+-])([01]?\d|2[0-3])(?::?([0-5]\d))?$`)

// namedOffset knows the names that RFC 5322 defines, and the common ones that computers print
// for one zone only. IST, for one, is India's, Ireland's and Israel's.
func namedOffset(zone string) (offset time.Duration, known bool) {
	switch zone {
	case "HST":
		return -10 * time.Hour, true
	case "AKST":
		return -9 * time.Hour, true
	case "PST", "AKDT":
		return -8 * time.Hour, true
	case "MST", "PDT":
		return -7 * time.Hour, true
	case "CST", "MDT":
		return -6 * time.Hour, true
	case "EST", "CDT":
		return -5 * time.Hour, true
	case "EDT":
		return -4 * time.Hour, true
	case "", "Z", "UT", "UTC", "GMT", "WET":
		return 0, true
	case "CET", "MET", "WEST", "BST", "WAT":
		return time.Hour, true
	case "CEST", "MEST", "EET", "SAST", "CAT":
		return 2 * time.Hour, true
	case "EEST", "MSK", "EAT":
		return 3 * time.Hour, true
	case "PKT":
		return 5 * time.Hour, true
	case "WIB":
		return 7 * time.Hour, true
	case "HKT", "SGT", "AWST":
		return 8 * time.Hour, true
	case "JST", "KST":
		return 9 * time.Hour, true
	case "ACST":
		return 9*time.Hour + 30*time.Minute, true
	case "AEST":
		return 10 * time.Hour, true
	case "ACDT":
		return 10*time.Hour + 30*time.Minute, true
	case "AEDT":
		return 11 * time.Hour, true
	case "NZST":
		return 12 * time.Hour, true
	case "NZDT":
		return 13 * time.Hour, true
	}
	return 0, false
}

// zoneOffset returns how far a zone, in upper case, is ahead of UTC.
func zoneOffset(zone string) (offset time.Duration, known bool) {
	offset, known = namedOffset(zone)
	if known {
		return offset, true
	}
	match := offsetPattern.FindStringSubmatch(zone)
	if match == nil {
		return 0, false
	}
	// The pattern admits only digits, and minutes that are left out count as zero.
	hours, _ := strconv.Atoi(match[2])
	minutes, _ := strconv.Atoi(match[3])
	offset = time.Duration(hours)*time.Hour + time.Duration(minutes)*time.Minute
	if match[1] == "-" {
		return -offset, true
	}
	return offset, true
}
