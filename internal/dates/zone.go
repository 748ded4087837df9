package dates

import (
	"regexp"
	"strconv"
	"time"
)

var offsetPattern = regexp.MustCompile(`^(?:GMT|UTC)?([+-])([01]?\d|2[0-3])(?::?([0-5]\d))?$`)

// zoneOffset returns how far a zone, in upper case, is ahead of UTC. The names are those that
// RFC 5322 defines, and UTC. Others, such as IST and BST, each stand for several zones.
func zoneOffset(zone string) (offset time.Duration, known bool) {
	switch zone {
	case "", "Z", "UT", "UTC", "GMT":
		return 0, true
	case "EDT":
		return -4 * time.Hour, true
	case "EST", "CDT":
		return -5 * time.Hour, true
	case "CST", "MDT":
		return -6 * time.Hour, true
	case "MST", "PDT":
		return -7 * time.Hour, true
	case "PST":
		return -8 * time.Hour, true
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
